{{- define "podgate.readPolicy" }}
- {apiGroups: [""], resources: [configmaps], resourceNames: [{{ include "podgate.configMap" . | quote }}], verbs: [list, watch]}
{{- end }}

{{- define "podgate.webhookRules" }}
{{- include "podgate.readPolicy" . }}
{{- if eq .Values.tls.mode "self-managed" }}
- {apiGroups: [""], resources: [secrets], resourceNames: [{{ include "podgate.fullname" . }}-ca], verbs: [list, watch, create, patch]}
{{- end }}
{{- end }}

{{- define "podgate.webhookClusterRules" }}
- {apiGroups: [""], resources: [namespaces], verbs: [get, list, watch]}
{{- if ne .Values.tls.mode "cert-manager" }}
- apiGroups: [admissionregistration.k8s.io]
  resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
  resourceNames: [{{ include "podgate.fullname" . | quote }}]
  verbs: [list, watch, patch]
{{- end }}
{{- end }}

{{- $account := include "podgate.serviceAccount" . }}
{{- $role := dict "root" $ "name" (include "podgate.fullname" .) "account" $account }}
{{- if .Values.serviceAccount.create }}
apiVersion: v1
kind: ServiceAccount
{{ include "podgate.metadata" (dict "root" $ "name" $account "annotations" .Values.serviceAccount.annotations) }}
{{- end }}
{{- if .Values.rbac.create }}
---
{{ include "podgate.grant" (merge (dict "rules" (include "podgate.webhookRules" .)) $role) }}
---
{{ include "podgate.grant" (merge (dict "rules" (include "podgate.webhookClusterRules" .) "clusterWide" true) $role) }}
{{- end }}
