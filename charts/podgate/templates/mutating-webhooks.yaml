{{- $entry := dict "root" $ "path" "/mutate" "settings" .Values.webhooks.mutating -}}
{{- $isScoped := not (empty (include "podgate.scope" .)) -}}
{{- $groups := include "podgate.clausesByNamespace" . | fromJson -}}
{{- $anywhere := get $groups "[]" | default list -}}
{{- define "podgate.injectRules" -}}
rules:
  - {apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE]}
  - {apiGroups: [batch], apiVersions: [v1], resources: [jobs], operations: [CREATE]}
{{- end -}}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
{{ include "podgate.metadata" (dict "root" $ "name" (include "podgate.fullname" .) "clusterWide" true "annotations" (include "podgate.webhookAnnotations" . | fromYaml)) }}
webhooks:
  - {{ include "podgate.webhook" (merge (dict "name" "inject") $entry) | indent 4 | trim }}
    {{- include "podgate.injectRules" . | nindent 4 }}
    {{- if $isScoped }}
    matchConditions:
      - name: in-scope
        {{- $carried := list (include "podgate.gated" (list "spec" "spec.template.spec")) (include "podgate.has" (list "spec" "podFailurePolicy")) }}
        {{- /* A marked pod may be spared validation, so mutation must see it again if a later webhook adds its gate. */}}
        expression: {{ concat $carried (list (include "podgate.marked" .)) $anywhere | join " || " | toJson }}
    {{- end }}
  {{- range $requirements, $clauses := omit $groups "[]" }}
  - {{ include "podgate.webhook" (merge (dict "name" (printf "inject-%s" (sha256sum $requirements | trunc 8)) "namespaces" (fromJsonArray $requirements)) $entry) | indent 4 | trim }}
    {{- include "podgate.injectRules" . | nindent 4 }}
    matchConditions:
      - name: in-scope
        expression: {{ join " || " $clauses | toJson }}
      {{- with $anywhere }}
      - name: not-sent-already
        expression: {{ printf "!(%s)" (join " || " .) | toJson }}
      {{- end }}
  {{- end }}
  - {{ include "podgate.webhook" (merge (dict "name" "format") $entry) | indent 4 | trim }}
    rules:
      {{- include "podgate.templateRules" "[CREATE]" | nindent 6 }}
      - {apiGroups: [batch], apiVersions: [v1], resources: [cronjobs], operations: [CREATE]}
    matchConditions:
      - name: has-gate-or-failure-policy
        expression: >-
          {{ include "podgate.gated" (list "spec.template.spec" "template.spec" "spec.jobTemplate.spec.template.spec") }}
          || {{ include "podgate.has" (list "spec.jobTemplate.spec" "podFailurePolicy") }}
