//! Checks contestants' answers, and times them in turn so that a slow spell of the machine hits all alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::data::{C64, norm};

/// The name under which orthofactor competes.
pub const OURS: &str = "orthofactor";

/// No contestant takes more steps than this before its state is restored.
pub const MAX_STEPS: usize = 1 << 16;

/// The shortest sample that counts, in seconds.
const SAMPLE: f64 = 0.5e-3;
const MIN_ROUNDS: usize = 3;
const MAX_ROUNDS: usize = 15;
/// The time after which a case starts no more rounds than it must.
const BUDGET: Duration = Duration::from_millis(500);

/// One way to do a case's work. Contestants that share a name are variants, and the fastest counts.
pub struct Contestant<'a> {
    name: &'static str,
    routine: Box<dyn Routine + 'a>,
    clock: libc::clockid_t,
}

impl<'a> Contestant<'a> {
    /// `step` is the timed work, on a state that begins each sample as a copy of `start`.
    /// `answer` reads from the state the numbers that [`check`] compares.
    pub fn new<S: Clone + 'a>(
        name: &'static str,
        start: S,
        step: impl FnMut(&mut S) + 'a,
        answer: impl Fn(&S) -> Vec<C64> + 'a,
    ) -> Self {
        Self { name, routine: Box::new(Parts { start, step, answer, once: false }), clock: THREAD }
    }

    /// A contestant in another process, which checks its own answer. `sample` returns the seconds for so many steps.
    pub fn remote(name: &'static str, sample: impl FnMut(usize) -> f64 + 'a) -> Self {
        Self { name, routine: Box::new(Remote(sample)), clock: THREAD }
    }

    /// Times work that other threads share.
    pub fn by_wall_clock(self) -> Self {
        Self { clock: libc::CLOCK_MONOTONIC, ..self }
    }

    /// As [`new`](Self::new), for a step that cannot be repeated: each has its own copy, and is timed alone.
    pub fn once<S: Clone + 'a>(
        name: &'static str,
        start: S,
        step: impl FnMut(&mut S) + 'a,
        answer: impl Fn(&S) -> Vec<C64> + 'a,
    ) -> Self {
        Self { name, routine: Box::new(Parts { start, step, answer, once: true }), clock: THREAD }
    }
}

/// Hides a contestant's types around the timed loop, so that no step pays for dynamic dispatch.
trait Routine {
    /// The answer after one step.
    fn answer(&mut self) -> Option<Vec<C64>>;

    /// The seconds that `steps` steps take.
    fn sample(&mut self, steps: usize, clock: libc::clockid_t) -> f64;
}

struct Remote<F>(F);

impl<F: FnMut(usize) -> f64> Routine for Remote<F> {
    fn answer(&mut self) -> Option<Vec<C64>> {
        None
    }

    fn sample(&mut self, steps: usize, _: libc::clockid_t) -> f64 {
        (self.0)(steps)
    }
}

struct Parts<S, F, A> {
    start: S,
    step: F,
    answer: A,
    once: bool,
}

impl<S: Clone, F: FnMut(&mut S), A: Fn(&S) -> Vec<C64>> Routine for Parts<S, F, A> {
    fn answer(&mut self) -> Option<Vec<C64>> {
        let mut state = self.start.clone();
        (self.step)(&mut state);
        Some((self.answer)(&state))
    }

    fn sample(&mut self, steps: usize, clock: libc::clockid_t) -> f64 {
        if self.once {
            let timed = |_| {
                let mut state = self.start.clone();
                let begun = seconds(clock);
                (self.step)(black_box(&mut state));
                seconds(clock) - begun
            };
            return (0..steps).map(timed).sum();
        }
        let mut state = self.start.clone();
        // Warms the caches, and lets scratch reach its size.
        (self.step)(&mut state);
        let begun = seconds(clock);
        for _ in 0..steps {
            (self.step)(black_box(&mut state));
        }
        seconds(clock) - begun
    }
}

/// This thread's processor time, which stands still while another process has the core.
const THREAD: libc::clockid_t = libc::CLOCK_THREAD_CPUTIME_ID;

fn seconds(clock: libc::clockid_t) -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place to write to.
    let status = unsafe { libc::clock_gettime(clock, &mut time) };
    assert_eq!(status, 0, "this system has no such clock");
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// Panics unless every answer after one step is within a relative distance `bound` of `expected`.
pub fn check(contestants: &mut [Contestant], expected: &[C64], bound: f64) {
    for Contestant { name, routine, .. } in contestants {
        let Some(answer) = routine.answer() else { continue };
        assert_eq!(answer.len(), expected.len(), "{name} gave an answer of the wrong length");
        let error = norm(answer.iter().zip(expected).map(|(a, e)| a - e)) / norm(expected.iter().copied());
        assert!(error <= bound, "{name} is wrong by {error:.1e}, and the bound is {bound:.1e}");
    }
}

/// [`check`], against the answer of the last contestant.
pub fn check_against_last(contestants: &mut [Contestant], bound: f64) {
    let (last, others) = contestants.split_last_mut().expect("there is a contestant");
    check(others, &last.routine.answer().expect("the last is not remote"), bound);
}

/// Each name, with its best time for a step in seconds.
pub type Times = Vec<(&'static str, f64)>;

/// How many steps fill a sample, and the time of one in the sample that showed it.
fn calibrate(contestant: &mut Contestant) -> (usize, f64) {
    let mut steps = 1;
    loop {
        let seconds = contestant.routine.sample(steps, contestant.clock);
        if seconds >= SAMPLE || 2 * steps >= MAX_STEPS {
            return (steps, seconds / steps as f64);
        }
        steps *= 2;
    }
}

/// Samples the contestants in rounds, and keeps the best sample under each name.
pub fn race(contestants: &mut [Contestant]) -> Times {
    let begun = Instant::now();
    let mut results: Vec<_> = contestants.iter_mut().map(calibrate).collect();
    for _ in (1..MAX_ROUNDS).take_while(|&round| round < MIN_ROUNDS || begun.elapsed() < BUDGET) {
        for (contestant, (steps, best)) in contestants.iter_mut().zip(&mut results) {
            *best = best.min(contestant.routine.sample(*steps, contestant.clock) / *steps as f64);
        }
    }
    let mut times = Times::new();
    for (contestant, (_, seconds)) in contestants.iter().zip(results) {
        match times.iter_mut().find(|(name, _)| *name == contestant.name) {
            Some((_, best)) => *best = best.min(seconds),
            None => times.push((contestant.name, seconds)),
        }
    }
    times
}
