# podgate injects the gate and reports it when it is overdue. The application opens it.
policy:
  readinessGates:
    - conditionType: example.com/cache-primed
      match: { selector: { matchLabels: { app: shop } } }
      setBy: { external: {} }
      deadline: { after: 10m, then: hold }
