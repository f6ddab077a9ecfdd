import type { Path } from "../kube/path.ts";
import type { InputProblem, Unchecked } from "../text/location.ts";
import type { Extent } from "../workloads/workload.ts";
import type { Document } from "./documents.ts";

/** A document to check. */
export interface Input {
  readonly document: Document;
  readonly isNamed?: boolean;
  readonly extent?: Extent | undefined;
  /** The chart or kustomization whose output it is. */
  readonly madeBy?: string;
  /** The document of a file that --fix may edit for a finding at this path. */
  readonly editable?: (path: Path) => Document | undefined;
}

/** Takes what reading the input brings to light. */
export interface Sink {
  readonly input: (input: Input) => void;
  readonly problem: (problem: InputProblem) => void;
  readonly unchecked: (unchecked: Unchecked) => void;
  /** A chart or a kustomization that could not be made into manifests. */
  readonly unrendered: (unrendered: Omit<Unchecked, "line">) => void;
  /** A file that cannot be read, and could hold no finding. */
  readonly passedOver: (file: string) => void;
}
