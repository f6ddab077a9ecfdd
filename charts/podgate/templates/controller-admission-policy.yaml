{{- if and .Values.controller.enabled .Values.controller.admissionPolicy }}
{{- $name := printf "%s-controller" (include "podgate.fullname" .) }}
{{- $meta := dict "root" $ "name" $name "component" "controller" "clusterWide" true }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
{{ include "podgate.metadata" $meta }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      {{- /* A write of the status can change labels and annotations too. */}}
      - {apiGroups: [""], apiVersions: [v1], resources: [pods, pods/status], operations: [UPDATE]}
  matchConditions:
    - name: is-the-controller
      expression: "request.userInfo.username == 'system:serviceaccount:{{ .Release.Namespace }}:{{ include "podgate.controllerAccount" . }}'"
  validations:
    {{- /* Kubernetes itself lets scheduling gates only be removed. Comparing every key covers fields yet to come. */}}
    {{- range $part, $free := dict "spec" (list "schedulingGates") "metadata" (list "managedFields" "generation") }}
    - message: podgate's controller may only remove scheduling gates and write the status
      expression: >-
        [dyn(object.{{ $part }}), dyn(oldObject.{{ $part }})].all(side, side.all(key, key in {{ toJson $free }} ||
        (key in dyn(object.{{ $part }}) && key in dyn(oldObject.{{ $part }}) && dyn(object.{{ $part }})[key] == dyn(oldObject.{{ $part }})[key])))
    {{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
{{ include "podgate.metadata" $meta }}
spec:
  policyName: {{ $name | quote }}
  validationActions: [Deny]
{{- end }}
