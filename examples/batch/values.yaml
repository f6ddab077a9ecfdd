# Warning: with the failure policy that this injects, a drained pod that exits 0 on SIGTERM completes its Job with its
# work unfinished. Make each program exit with 143, as these two lines do in a shell; see docs/jobs.md.
#
#   trap 'kill $!; exit 143' TERM
#   work & wait $!
#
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
