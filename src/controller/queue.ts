/** Works on keys, a few at a time. A key that is added twice runs once, and never beside itself. */
export class Queue {
  private readonly waiting = new Set<string>();
  private readonly running = new Set<string>();
  private readonly again = new Set<string>();

  /** `work` must not reject. */
  constructor(
    private readonly width: number,
    private readonly work: (key: string) => Promise<void>,
  ) {}

  add(key: string): void {
    (this.running.has(key) ? this.again : this.waiting).add(key);
    this.fill();
  }

  private fill(): void {
    for (const key of this.waiting) {
      if (this.running.size >= this.width) return;
      this.waiting.delete(key);
      this.running.add(key);
      void this.run(key);
    }
  }

  private async run(key: string): Promise<void> {
    // The caller may be in the middle of an update.
    await Promise.resolve();
    await this.work(key);
    this.running.delete(key);
    if (this.again.delete(key)) this.waiting.add(key);
    this.fill();
  }
}
