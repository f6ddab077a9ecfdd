# Kubernetes accepts this Deployment, but its pods never become Ready.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
spec:
  selector:
    matchLabels: { app: api }
  template:
    metadata:
      labels: { app: api }
    spec:
      readinessGates:
        - conditionType: ContainersReady
      containers:
        - name: main
          image: busybox:1
          command: [sleep, "3600"]
