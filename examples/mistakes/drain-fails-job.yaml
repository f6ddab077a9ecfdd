# The API server accepts this Job, but a node drain matches the first rule and fails it. The second rule comes too late.
apiVersion: batch/v1
kind: Job
metadata:
  name: report
spec:
  podFailurePolicy:
    rules:
      - action: FailJob
        onExitCodes: { operator: NotIn, values: [75] }
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: main
          image: example.com/report:1
