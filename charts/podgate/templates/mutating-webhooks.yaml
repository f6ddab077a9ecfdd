{{- $entry := dict "root" $ "path" "/mutate" "settings" .Values.webhooks.mutating -}}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
{{ include "podgate.metadata" (dict "root" $ "name" (include "podgate.fullname" .) "clusterWide" true "annotations" (include "podgate.webhookAnnotations" . | fromYaml)) }}
webhooks:
  - {{ include "podgate.webhook" (merge (dict "name" "inject") $entry) | indent 4 | trim }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE]}
      - {apiGroups: [batch], apiVersions: [v1], resources: [jobs], operations: [CREATE]}
  - {{ include "podgate.webhook" (merge (dict "name" "format") $entry) | indent 4 | trim }}
    rules:
      {{- include "podgate.templateRules" "[CREATE]" | nindent 6 }}
      - {apiGroups: [batch], apiVersions: [v1], resources: [cronjobs], operations: [CREATE]}
    matchConditions:
      - name: has-gate-or-failure-policy
        expression: >-
          {{ include "podgate.gated" (list "spec.template.spec" "template.spec" "spec.jobTemplate.spec.template.spec") }}
          || {{ include "podgate.has" (list "spec.jobTemplate.spec" "podFailurePolicy") }}
