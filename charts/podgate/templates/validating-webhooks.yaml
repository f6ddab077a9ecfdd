{{- $entry := dict "root" $ "path" "/validate" "settings" .Values.webhooks.validating -}}
{{- $tables := .Files.Get "files/tables.json" | fromJson -}}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
{{ include "podgate.metadata" (dict "root" $ "name" (include "podgate.fullname" .) "clusterWide" true "annotations" (include "podgate.webhookAnnotations" . | fromYaml)) }}
webhooks:
  - {{ include "podgate.webhook" (merge (dict "name" "gates") $entry) | indent 4 | trim }}
    rules:
      {{- /* A pod can gain no gate after it is created. */}}
      - {apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE]}
      {{- include "podgate.templateRules" "[CREATE, UPDATE]" | nindent 6 }}
    matchConditions:
      {{- include "podgate.notDeleted" . | nindent 6 }}
      - name: has-gate
        expression: >-
          {{ include "podgate.gated" (list "spec" "spec.template.spec" "template.spec") }}
      {{- if not .Values.existingConfigMap }}
      - name: not-only-injected-gates
        expression: {{ printf "!(%s)" (include "podgate.onlyInjectedGates" .) | toJson }}
      {{- end }}
  - {{ include "podgate.webhook" (merge (dict "name" "jobs") $entry) | indent 4 | trim }}
    rules:
      - {apiGroups: [batch], apiVersions: [v1], resources: [jobs, cronjobs], operations: [CREATE, UPDATE]}
    matchConditions: {{- include "podgate.notDeleted" . | nindent 6 }}
  - {{ include "podgate.webhook" (merge (dict "name" "custom-resources") $entry) | indent 4 | trim }}
    rules:
      {{- range $group, $resources := $tables.customResources }}
      - {apiGroups: [{{ $group }}], apiVersions: ["*"], resources: {{ toJson $resources }}, operations: [CREATE, UPDATE]}
      {{- end }}
      {{- /* The policy names a kind and not its plural, so a match condition picks it out of its group. */}}
      {{- $groups := list }}
      {{- $kinds := $tables.customKinds }}
      {{- range .Values.policy.workloads }}
      {{- $groups = append $groups .group }}
      {{- $kinds = append $kinds (printf "%s/%s" .group .kind) }}
      {{- end }}
      {{- with $groups }}
      - {apiGroups: {{ uniq . | toJson }}, apiVersions: ["*"], resources: ["*"], operations: [CREATE, UPDATE]}
      {{- end }}
    matchConditions:
      {{- include "podgate.notDeleted" . | nindent 6 }}
      {{- if $groups }}
      - name: is-a-workload
        expression: >-
          request.kind.group + '/' + request.kind.kind in {{ toJson $kinds }}
      {{- end }}
  - {{ include "podgate.webhook" (merge (dict "name" "conditions" "failOpen" true) $entry) | indent 4 | trim }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [pods/status], operations: [UPDATE]}
    matchConditions:
      - name: not-a-node
        expression: "!has(request.userInfo.groups) || !('system:nodes' in request.userInfo.groups)"
      - name: not-podgate
        expression: "request.userInfo.username != 'system:serviceaccount:{{ .Release.Namespace }}:{{ include "podgate.controllerAccount" . }}'"
      - name: has-custom-condition
        expression: >-
          has(object.status) && has(object.status.conditions) &&
          object.status.conditions.exists(c, !(c.type in {{ toJson $tables.builtInConditions }}))
  - {{ include "podgate.webhook" (merge (dict "name" "policy" "path" "/validate-policy" "failOpen" true "ownNamespace" true) $entry) | indent 4 | trim }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], resources: [configmaps], operations: [CREATE, UPDATE]}
    matchConditions:
      - name: is-the-policy
        expression: "object.metadata.name == '{{ include "podgate.configMap" . }}'"
