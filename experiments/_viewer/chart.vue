<!-- The counts so far, over the ODE and its band. A frame changes only the agents' lines. -->
<template>
  <section class="card chart">
    <h2>The counts</h2>
    <div class="plot" ref="plot">
      <svg role="img" aria-label="Each state's count against time">
        <g v-for="tick in ticks(0, top)" :key="'y' + tick">
          <line class="grid" :x1="x(start)" :x2="x(end)" :y1="y(tick)" :y2="y(tick)" />
          <text :x="x(start) - 8" :y="y(tick) + 4" text-anchor="end">{{ label(tick, "en") }}</text>
        </g>
        <text v-for="tick in ticks(start, end)" :key="'x' + tick" :x="x(tick)" :y="y(0) + 18">{{ label(tick) }}</text>
        <text :x="x((start + end) / 2)" :y="height - 4">{{ scene.axis }}</text>
        <text :transform="`translate(12 ${y(top / 2)}) rotate(-90)`">People</text>
        <line v-for="at in marks" :key="'at' + at" class="mark" :x1="x(at)" :x2="x(at)" :y1="y(0)" :y2="y(top)" />
        <path v-for="(shape, state) in bands" :key="'band' + state" class="band" :d="shape" :fill="colour(state)" />
        <path v-for="(shape, state) in curves" :key="'ode' + state" class="ode" :d="shape" :stroke="colour(state)" />
        <g v-for="(counts, state) in run.counts" :key="'run' + state">
          <path class="run" :d="'M' + points(run.times, counts).join('L')" :stroke="colour(state)" />
          <circle r="3.5" :cx="x(last(run.times))" :cy="y(last(counts))" :fill="colour(state)" />
        </g>
      </svg>
    </div>
    <p class="key">
      <span><svg><path class="run" d="M0 7H24" /></svg>this run</span>
      <span v-if="curves.length"><svg><path class="ode" d="M0 7H24" /></svg>the ODE</span>
      <span v-if="bands.length"><svg><path class="band" d="M0 0H24V14H0" /></svg>95% of runs, in theory</span>
      <span v-if="marks.length"><svg><path class="mark" d="M12 0V14" /></svg>a timed intervention starts</span>
    </p>
    <p class="note" v-for="note in notes" :key="note">{{ note }}</p>
  </section>
</template>

<script>
const MARGIN = { left: 64, right: 14, top: 10, bottom: 42 };
const HIGHEST = 25000; // a run is stopped below this, however far its ODE grows

const highest = (lines) => Math.max(1, ...lines.map((line) => Math.max(...line)));

function tickStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 7));
  return power * [1, 2, 5, 10].find((digit) => span / (digit * power) <= 7.001);
}

module.exports = {
  data: () => ({ width: 500, height: 400 }),
  computed: {
    scene: (vm) => JSON.parse(vm.scene_json),
    run: (vm) => JSON.parse(vm.run_json),
    band: (vm) => JSON.parse(vm.band_json),
    start() {
      return this.scene.times[0];
    },
    end() {
      return this.last(this.scene.times);
    },
    top() {
      const most = Math.max(Math.min(highest(this.scene.curve), HIGHEST), highest(this.run.counts), 5);
      return Math.ceil(most / tickStep(most)) * tickStep(most);
    },
    marks() {
      return this.scene.interventions.filter((at) => this.start <= at && at <= this.end);
    },
    curves() {
      return this.scene.curve.map((line) => "M" + this.points(this.scene.times, line).join("L"));
    },
    bands() {
      const edge = (line) => this.points(this.scene.times, line);
      return this.band.low.map((low, state) => "M" + [...edge(low), ...edge(this.band.high[state]).reverse()].join("L"));
    },
  },
  mounted() {
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      this.width = contentRect.width;
      this.height = contentRect.height;
    });
    this.observer.observe(this.$refs.plot);
  },
  beforeDestroy() {
    this.observer.disconnect();
  },
  methods: {
    last: (values) => values[values.length - 1],
    label: (tick, locale) => (locale ? tick.toLocaleString(locale) : String(+tick.toPrecision(12))),
    colour(state) {
      return this.scene.colours[state];
    },
    x(time) {
      return MARGIN.left + ((time - this.start) / (this.end - this.start)) * (this.width - MARGIN.left - MARGIN.right);
    },
    y(count) {
      return MARGIN.top + (1 - Math.min(count / this.top, 2)) * (this.height - MARGIN.top - MARGIN.bottom);
    },
    // Scene, run and band arrive one by one, so for a moment their lengths can differ.
    points(times, counts) {
      return counts.slice(0, times.length).map((count, row) => `${this.x(times[row]).toFixed(1)} ${this.y(count).toFixed(1)}`);
    },
    ticks(low, high) {
      const step = tickStep(high - low);
      const first = Math.ceil(low / step - 1e-9);
      return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
    },
  },
};
</script>
