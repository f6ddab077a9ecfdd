import { run } from "../../support/process.ts";

export const PROCESSOR = ["-cpu", "Nehalem", "-smp", "2"];

const EMULATOR = "tcg,thread=multi";

/** With no disk, a kernel that boots gets as far as looking for one, and then stops the machine. */
const END_OF_BOOT = "Unable to mount root fs";

/** Whether the kernel boots under this accelerator within the time limit. */
export async function boots(accel, kernel, timeout) {
  const { stdout } = await run(
    "qemu-system-x86_64",
    [
      ...["-accel", accel, ...PROCESSOR, "-m", "256M", "-no-reboot", "-nic", "none"],
      ...["-display", "none", "-serial", "stdio", "-kernel", kernel, "-append", "console=ttyS0 quiet panic=-1"],
    ],
    { timeout, killSignal: "SIGKILL" },
  );
  return stdout.includes(END_OF_BOOT);
}

/** Some machines have a /dev/kvm that opens and boots nothing, so KVM has to prove itself first. */
export async function accelerator(kernel) {
  if (await boots("kvm", kernel, 8000)) return "kvm";
  console.error("KVM did not boot the kernel, so the node's processor is emulated.");
  return EMULATOR;
}
