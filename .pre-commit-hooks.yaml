- id: podgate
  name: podgate
  description: Check pod gates and Job failure policies
  entry: podgate check
  language: node
  types: [yaml]
