{{- if not .Values.existingConfigMap }}
apiVersion: v1
kind: ConfigMap
{{ include "podgate.metadata" (dict "root" $ "name" (include "podgate.configMap" .)) }}
data:
  policy.yaml: |
    {{- toYaml .Values.policy | nindent 4 }}
{{- end }}
