# Exit code 42 means a bug that no retry will fix, so the Job fails at once. A drain uses up no retry.
apiVersion: batch/v1
kind: Job
metadata:
  name: report
spec:
  backoffLimit: 3
  podFailurePolicy:
    rules:
      - action: FailJob
        onExitCodes: { containerName: main, operator: In, values: [42] }
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: main
          image: busybox:1.37
          command: [sh, -c, "exit 42"]
