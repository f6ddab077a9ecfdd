{{- $name := printf "%s-test" (include "podgate.fullname" .) -}}
{{- $configMap := include "podgate.configMap" . -}}
{{- $rights := dict "helm.sh/hook" "test" "helm.sh/hook-weight" "-1" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded,hook-failed" -}}
{{- $meta := dict "root" $ "name" $name "component" "test" -}}
{{- if .Values.rbac.create -}}
apiVersion: v1
kind: ServiceAccount
{{ include "podgate.metadata" (merge (dict "annotations" $rights) $meta) }}
---
{{ include "podgate.grant" (merge (dict "annotations" $rights "account" $name "rules" (printf "- {apiGroups: [\"\"], resources: [configmaps], resourceNames: [%q], verbs: [patch]}" $configMap)) $meta) }}
---
apiVersion: v1
kind: Pod
{{- /* The pod stays until the next test, for its log. */}}
{{ include "podgate.metadata" (merge (dict "annotations" (dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation")) $meta) }}
spec:
  restartPolicy: Never
  serviceAccountName: {{ $name | quote }}
  {{- include "podgate.podSpec" . | nindent 2 }}
  containers:
    - name: ping
      {{- include "podgate.container" (list $ .Values) | nindent 6 }}
      args: [ping, --policy-configmap={{ .Release.Namespace }}/{{ $configMap }}]
{{- end }}
