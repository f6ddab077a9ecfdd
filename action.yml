name: podgate check
description: Finds readiness gates that never open, and Jobs that fail, loop or hang, in Kubernetes manifests and charts
inputs:
  paths:
    description: The files and folders to check, one on each line
    default: .
  policy:
    description: A podgate policy file
    default: ""
  fail-on:
    description: The lowest level that fails the step, out of error, warning and note
    default: error
  fail-on-unchecked:
    description: Whether a Job, gate or failure policy that was not checked fails the step
    default: "false"
outputs:
  sarif-file:
    description: The findings as SARIF, for github/codeql-action/upload-sarif
    value: ${{ steps.check.outputs.sarif-file }}
runs:
  using: composite
  steps:
    # In the action's own folder, so that npm does not read the checked repository's .npmrc.
    - name: Build podgate
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        npm ci --include=dev --ignore-scripts --no-audit --no-fund
        npm run --silent build
    - id: check
      name: Check
      shell: bash
      env:
        PATHS: ${{ inputs.paths }}
        POLICY: ${{ inputs.policy }}
        FAIL_ON: ${{ inputs.fail-on }}
        FAIL_ON_UNCHECKED: ${{ inputs.fail-on-unchecked }}
      run: |
        args=("--fail-on=$FAIL_ON")
        if [[ -n $POLICY ]]; then args+=("--policy=$POLICY"); fi
        if [[ $FAIL_ON_UNCHECKED == true ]]; then args+=(--fail-on-unchecked); fi
        args+=(--)
        while IFS= read -r path; do
          if [[ -n $path ]]; then args+=("$path"); fi
        done <<< "${PATHS:-.}"
        # Outside the repository, where a link cannot take its place.
        sarif=$(mktemp -d "$RUNNER_TEMP/podgate.XXXXXX")/podgate.sarif
        echo "sarif-file=$sarif" >> "$GITHUB_OUTPUT"
        # The second run reports any failure of the first.
        node "$GITHUB_ACTION_PATH/dist/podgate.js" check --format=sarif "${args[@]}" > "$sarif" 2> /dev/null || true
        node "$GITHUB_ACTION_PATH/dist/podgate.js" check --format=github "${args[@]}"
