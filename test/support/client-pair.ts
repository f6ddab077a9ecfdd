import { generateKeyPairSync, randomUUID } from "node:crypto";
import forge from "node-forge";

/** A client certificate that is its own CA. */
export function clientPair() {
  const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ type: "pkcs1", format: "pem" });
  const signer = forge.pki.privateKeyFromPem(key);
  const certificate = forge.pki.createCertificate();
  const name = [{ name: "commonName", value: randomUUID() }];
  Object.assign(certificate, { serialNumber: "01", publicKey: forge.pki.setRsaPublicKey(signer.n, signer.e) });
  certificate.validity.notAfter = new Date(Date.now() + 3_600_000);
  certificate.setSubject(name);
  certificate.setIssuer(name);
  certificate.sign(signer, forge.md.sha256.create());
  return { cert: forge.pki.certificateToPem(certificate), key };
}
