import { ruleCases } from "../../support/core.ts";
import { job } from "../../support/objects.ts";

const hook = (annotations, inPod = { volumes: [{ secret: { secretName: "settings" } }] }) =>
  job(undefined, {}, inPod, { annotations });
const secret = (annotations = {}) => ({
  apiVersion: "v1",
  kind: "Secret",
  metadata: { name: "settings", annotations },
});
const helm = (weight) => ({ "helm.sh/hook": "pre-install, pre-upgrade", "helm.sh/hook-weight": String(weight) });
const PRE_SYNC = { "argocd.argoproj.io/hook": "PreSync" };
const AT = "spec.template.spec.volumes[0].secret.secretName";

ruleCases("hook-needs-later-object", {
  valid: {
    "no hook": [hook({}), secret()],
    "a later hook": [hook({ "helm.sh/hook": "post-install,pre-upgrade" }), secret()],
    "an object from elsewhere": [hook(helm(0))],
    "an optional one": [
      hook(helm(0), { containers: [{ name: "a", envFrom: [{ secretRef: { name: "settings", optional: true } }] }] }),
      secret(),
    ],
    "a lighter hook": [hook(helm(0)), secret(helm(-1))],
    "a copy that is a hook": [hook(helm(0)), secret(), secret(helm(-1))],
    "the same wave": [hook(PRE_SYNC), secret(PRE_SYNC)],
  },
  invalid: {
    "a plain Secret": [[hook(helm(-1)), secret()], AT, 'helm.sh/hook-weight: "-2"'],
    "a heavier hook": [
      [hook(helm(0)), secret(helm(1))],
      AT,
      'Give the Secret the annotation helm.sh/hook-weight: "-1".',
    ],
    "the same weight and a later name": [[hook(helm(0)), secret(helm(0))], AT],
    "Argo CD": [[hook(PRE_SYNC), secret()], AT, 'argocd.argoproj.io/hook: "PreSync"'],
    "an account": [
      [hook(helm(0), { serviceAccountName: "settings" }), { ...secret(), kind: "ServiceAccount" }],
      "spec.template.spec.serviceAccountName",
    ],
  },
});
