apiVersion: v2
name: podgate
description: Checks, injects and opens pod gates, and proves what a Job's failure policy does
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.30.0-0"
keywords: [admission, readiness-gates, pod-failure-policy]
