import { clip } from "../../text/quote.ts";
import { latest, waitsOf, type StartupWait } from "../waits.ts";
import { EVIDENCE_LENGTH, type Detector } from "./detector.ts";

/** A detector for one of the waits that `waitsOf` finds. */
export function startupWaitDetector(cause: StartupWait["cause"], what: string, remedy: string): Detector {
  return {
    *inPod(pod, { events = [] }) {
      for (const { reason, container, message, since } of waitsOf(pod, events).filter((wait) => wait.cause === cause)) {
        // Before Kubernetes 1.32 a back-off does not say why the pull failed.
        const pulls = events.filter(
          (event) => event.container === container && event.message.startsWith("Failed to pull"),
        );
        const why = /^Back-off pulling image "[^"]*"$/.test(message) ? latest(pulls, "Failed")?.message : undefined;
        const subject = container === undefined ? what : `The container ${container} ${what} (${reason})`;
        yield { message: `${subject}: ${clip(why ?? message, EVIDENCE_LENGTH)}`, remedy, since };
      }
    },
  };
}
