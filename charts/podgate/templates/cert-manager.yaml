{{- if eq .Values.tls.mode "cert-manager" }}
{{- $name := include "podgate.fullname" . }}
apiVersion: cert-manager.io/v1
kind: Issuer
{{ include "podgate.metadata" (dict "root" $ "name" (printf "%s-bootstrap" $name)) }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
{{ include "podgate.metadata" (dict "root" $ "name" (printf "%s-root" $name)) }}
spec:
  isCA: true
  commonName: podgate CA
  secretName: {{ $name }}-root
  duration: 87600h
  {{- /* With the key and subject kept, leaves from before a renewal chain to the renewed CA. */}}
  privateKey: {rotationPolicy: Never}
  issuerRef: {kind: Issuer, name: {{ $name }}-bootstrap}
---
apiVersion: cert-manager.io/v1
kind: Issuer
{{ include "podgate.metadata" (dict "root" $ "name" $name) }}
spec:
  ca: {secretName: {{ $name }}-root}
---
apiVersion: cert-manager.io/v1
kind: Certificate
{{ include "podgate.metadata" (dict "root" $ "name" $name) }}
spec:
  dnsNames: [{{ $name }}.{{ .Release.Namespace }}.svc]
  secretName: {{ $name }}-tls
  duration: 2160h
  privateKey: {rotationPolicy: Always}
  usages: [digital signature, key encipherment, server auth]
  issuerRef: {kind: Issuer, name: {{ $name | quote }}}
{{- end }}
