{{- if .Values.controller.enabled }}
{{- $name := printf "%s-controller" (include "podgate.fullname" .) -}}
apiVersion: apps/v1
kind: Deployment
{{ include "podgate.metadata" (dict "root" $ "name" $name "component" "controller") }}
spec:
  replicas: {{ .Values.controller.replicaCount }}
  selector:
    matchLabels: {{- include "podgate.selectorLabels" (list $ "controller") | nindent 6 }}
  template:
    {{- include "podgate.podMetadata" (list $ "controller") | nindent 4 }}
    spec:
      serviceAccountName: {{ include "podgate.controllerAccount" . | quote }}
      {{- include "podgate.podSpec" . | nindent 6 }}
      {{- include "podgate.spread" (list $ "controller") | nindent 6 }}
      containers:
        - name: controller
          {{- include "podgate.container" (list $ .Values.controller) | nindent 10 }}
          args:
            - controller
            - --metrics-port={{ .Values.controller.metricsPort }}
            - --policy-configmap={{ .Release.Namespace }}/{{ include "podgate.configMap" . }}
            - --lease={{ .Release.Namespace }}/{{ $name }}
            {{- range include "podgate.excludedNamespaces" . | splitList "," }}
            - --exclude-namespace={{ . }}
            {{- end }}
            {{- if .Values.controller.allowLoopback }}
            - --allow-loopback
            {{- end }}
          ports:
            - {name: metrics, containerPort: {{ .Values.controller.metricsPort }}}
          {{- include "podgate.probes" . | nindent 10 }}
{{- end }}
