{{- $name := include "podgate.fullname" . -}}
apiVersion: v1
kind: Service
{{ include "podgate.metadata" (dict "root" $ "name" $name "annotations" .Values.service.annotations) }}
spec:
  ipFamilyPolicy: PreferDualStack
  selector: {{- include "podgate.selectorLabels" (list $ "webhook") | nindent 4 }}
  ports:
    - {name: https, port: {{ .Values.service.port }}, targetPort: https}
{{- if and .Values.podDisruptionBudget.enabled (gt (int .Values.replicaCount) 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
{{ include "podgate.metadata" (dict "root" $ "name" $name) }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "podgate.selectorLabels" (list $ "webhook") | nindent 6 }}
{{- end }}
