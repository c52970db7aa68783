/** The part of `policy.eviction` that moving a bound needs. */
interface MovableBound {
  maximum: number;
  readonly weightedSize: number;
}

/** Lowers a cache's bound in steps, and retraces them. */
export class LoweredBound {
  /** The bounds to go back through, the cache's own first. */
  private readonly earlier: number[] = [];
  private current: number | undefined = undefined;

  get isLowered(): boolean {
    return this.earlier.length > 0;
  }

  /** Halves what the cache holds, which may be far less than its bound. */
  lower(bound: MovableBound): void {
    this.yieldToOwner(bound);
    const half = Math.floor(bound.weightedSize / 2);
    if (half === 0) return;
    this.earlier.push(bound.maximum);
    this.set(bound, half);
  }

  raise(bound: MovableBound): void {
    this.yieldToOwner(bound);
    const previous = this.earlier.pop();
    if (previous !== undefined) this.set(bound, previous);
  }

  restore(bound: MovableBound): void {
    this.earlier.splice(1);
    this.raise(bound);
  }

  /** A bound that the application has set meanwhile is the cache's own from then on. */
  private yieldToOwner(bound: MovableBound): void {
    if (bound.maximum !== this.current) this.earlier.length = 0;
  }

  private set(bound: MovableBound, maximum: number): void {
    this.current = maximum;
    bound.maximum = maximum;
  }
}
