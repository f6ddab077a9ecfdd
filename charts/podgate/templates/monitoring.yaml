{{- $name := include "podgate.fullname" . -}}
apiVersion: v1
kind: Service
{{ include "podgate.metadata" (dict "root" $ "name" (printf "%s-metrics" $name) "component" "metrics") }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "podgate.instanceLabels" . | nindent 4 }}
  ports:
    - {name: metrics, port: {{ .Values.metricsPort }}, targetPort: metrics}
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "podgate.metadata" (dict "root" $ "name" $name "labels" .Values.serviceMonitor.labels) }}
spec:
  selector:
    matchLabels: {{- include "podgate.selectorLabels" (list $ "metrics") | nindent 6 }}
  endpoints:
    {{- /* honorLabels keeps the namespace of a held pod from being replaced by podgate's own. */}}
    - {port: metrics, interval: {{ .Values.serviceMonitor.interval }}, honorLabels: true}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "podgate.metadata" (dict "root" $ "name" $name "labels" .Values.prometheusRule.labels) }}
spec:
  groups:
    - name: podgate
      rules:
        - alert: PodgateNoPolicy
          expr: podgate_policy_loaded == 0
          for: 2m
          labels: {severity: critical}
          annotations: {summary: "podgate has no policy, so it checks, injects and opens nothing. Mend its ConfigMap."}
        - alert: PodgatePolicyReloadFailed
          expr: podgate_policy_last_reload_successful == 0
          for: 5m
          labels: {severity: warning}
          annotations: {summary: "The latest edit of podgate's policy is not in force. Its log names the line."}
        - alert: PodgateCertificateExpiring
          expr: podgate_certificate_expiry_timestamp_seconds - time() < 2 * 86400
          for: 15m
          labels: {severity: critical}
          annotations: {summary: "podgate's certificate expires within two days and has not been renewed."}
        - alert: PodgateAdmissionErrors
          expr: increase(podgate_admission_requests_total{outcome="error"}[10m]) > 0
          labels: {severity: warning}
          annotations: {summary: "podgate admitted objects unchecked. Its log says why."}
        {{- if .Values.controller.enabled }}
        - alert: PodgateGateStuck
          expr: podgate_overdue_pods > 0
          for: 2m
          labels: {severity: warning}
          annotations: {summary: "{{ `{{ $labels.gate }} has held pods in {{ $labels.namespace }}` }} for too long. Run podgate explain on one."}
        - alert: PodgateNoLeader
          expr: absent(podgate_controller_leader == 1)
          for: 5m
          labels: {severity: critical}
          annotations: {summary: "No podgate controller leads, so no gate is being opened."}
        {{- end }}
{{- end }}
