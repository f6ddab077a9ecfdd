{{- if .Values.prometheusRule.enabled }}
{{- $name := include "podgate.fullname" . }}
{{- /* A certificate is renewed with a third of its life left, and ends with its CA at the latest. Two sevenths is a little later. */}}
{{- $margin := 172800 }}
{{- if eq .Values.tls.mode "self-managed" }}
{{- $lifetime := min (include "podgate.seconds" .Values.tls.certLifetime) (include "podgate.seconds" .Values.tls.caLifetime) }}
{{- $margin = min $margin (div (mul $lifetime 2) 7) }}
{{- end }}
{{- $wait := ternary "15m" (printf "%ds" (div $margin 4)) (ge (int $margin) 3600) -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "podgate.metadata" (dict "root" $ "name" $name "labels" .Values.prometheusRule.labels) }}
spec:
  groups:
    - name: podgate
      rules:
        {{- range .Files.Get "files/alerts.yaml" | fromYamlArray }}
        {{- if or $.Values.controller.enabled (not .needsController) }}
        - alert: {{ .alert }}
          expr: {{ .expr | replace "RELEASE" (include "podgate.series" $) | replace "NAME" $name | replace "CERTIFICATE_MARGIN" (toString $margin) | toJson }}
          {{- with .for }}
          for: {{ replace "CERTIFICATE_WAIT" $wait . }}
          {{- end }}
          labels: {severity: {{ .severity }}}
          annotations:
            summary: {{ toJson .summary }}
            runbook_url: {{ printf "%s#%s" ($.Values.prometheusRule.runbookUrl | default "docs/alerts.md") (lower .alert) | toJson }}
        {{- end }}
        {{- end }}
{{- end }}
