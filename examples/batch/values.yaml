# For batch clusters: helm upgrade --install podgate charts/podgate -n podgate-system -f examples/batch/values.yaml
# It applies to the namespaces that are labelled podgate.dev/batch=enabled.
policy:
  rules:
    disruption-unhandled: warning
  jobDefaults:
    - match: &batch
        namespaceSelector: { matchLabels: { podgate.dev/batch: enabled } }
      podFailurePolicy:
        rules:
          - { action: FailJob, onPodConditions: [{ type: ConfigIssue, status: "True" }] }
          - { action: Ignore, onPodConditions: [{ type: DisruptionTarget, status: "True" }] }
  stuckJobs:
    - match: *batch
      action: fail
      conditionType: ConfigIssue
      after: { InvalidImageName: 0s, ImagePullBackOff: 15m, CreateContainerConfigError: 15m }
