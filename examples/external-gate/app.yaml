apiVersion: v1
kind: ServiceAccount
metadata:
  name: shop
---
# RBAC cannot limit a pod to its own status, so this covers the status of every pod in the namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: open-gate
rules:
  - { apiGroups: [""], resources: [pods/status], verbs: [patch] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: open-gate
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: open-gate }
subjects: [{ kind: ServiceAccount, name: shop }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop
spec:
  selector:
    matchLabels: { app: shop }
  template:
    metadata:
      labels: { app: shop }
    spec:
      serviceAccountName: shop
      containers:
        - name: shop
          image: curlimages/curl:8.11.1
          env:
            - { name: API, value: "https://kubernetes.default.svc" }
            - { name: ACCOUNT, value: /var/run/secrets/kubernetes.io/serviceaccount }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_UID, valueFrom: { fieldRef: { fieldPath: metadata.uid } } }
          command: [sh, -ec]
          # A strategic merge patch changes one condition. A JSON merge patch would replace them all.
          args:
            - |
              echo "priming the cache"
              curl -fsS --retry 5 -o /dev/null -X PATCH --cacert "$ACCOUNT/ca.crt" \
                -H "Authorization: Bearer `cat "$ACCOUNT/token"`" \
                -H "Content-Type: application/strategic-merge-patch+json" \
                -d '{"metadata": {"uid": "'"$POD_UID"'"},
                     "status": {"conditions": [{"type": "example.com/cache-primed", "status": "True"}]}}' \
                "$API/api/v1/namespaces/`cat "$ACCOUNT/namespace"`/pods/$POD_NAME/status"
              exec sleep 86400
