# The pod is Ready only when its container is ready and both conditions are "True".
apiVersion: v1
kind: Pod
metadata:
  name: shop
spec:
  readinessGates:
    - conditionType: example.com/cache-primed
    - conditionType: example.com/in-load-balancer
  containers:
    - name: web
      image: nginx:1.29
