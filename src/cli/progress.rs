//! Shows how far long work has come: in one line that changes on a terminal, and in a plain line now and then in a log.

use super::output::{Output, count};
use crate::error::rounded;
use crate::run::{Phase, Progress};
use indicatif::{ProgressBar, ProgressStyle};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// In a log: the wait for the first line, and the longest between two.
const WAITS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];

/// Its line goes when the last copy is dropped.
#[derive(Clone)]
pub struct Meter {
    output: Output,
    bar: ProgressBar,
    start: Instant,
    /// When the next plain line is due, and the warnings that have been shown.
    state: Arc<Mutex<(Duration, Vec<String>)>>,
}

impl Meter {
    pub fn new(output: Output) -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3}  {wide_msg}").expect("the template is valid");
        let bar = if output.quiet { ProgressBar::hidden() } else { ProgressBar::new_spinner().with_style(style) };
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Self { output, bar, start: Instant::now(), state: Arc::new(Mutex::new((WAITS[0], Vec::new()))) }
    }

    pub fn show(&self, progress: &Progress) {
        self.warn(&progress.warnings);
        if !self.bar.is_hidden() {
            return self.bar.set_message(describe(progress));
        }
        let (due, now) = (&mut self.state.lock().unwrap_or_else(PoisonError::into_inner).0, self.start.elapsed());
        if now >= *due {
            self.output.note(&format!("after {}: {}", duration(now), describe(progress)));
            *due = now + (now / 2).clamp(WAITS[0], WAITS[1]);
        }
    }

    /// One that never cancels.
    pub fn observer(&self) -> impl FnMut(&Progress) -> ControlFlow<()> + use<> {
        let meter = self.clone();
        move |progress| {
            meter.show(progress);
            ControlFlow::Continue(())
        }
    }

    pub fn note(&self, note: &str) {
        self.bar.suspend(|| self.output.note(note));
    }

    /// Each is shown once.
    pub fn warn(&self, warnings: &[String]) {
        let shown = &mut self.state.lock().unwrap_or_else(PoisonError::into_inner).1;
        for warning in warnings {
            if !shown.contains(warning) {
                self.bar.suspend(|| self.output.warn(std::slice::from_ref(warning)));
                shown.push(warning.clone());
            }
        }
    }
}

fn describe(progress: &Progress) -> String {
    let unknowns = count(progress.unknowns);
    let mut parts = vec![match (progress.phase, &progress.step) {
        (Phase::Mesh, _) => "making the mesh and the loads".into(),
        (Phase::Setup, _) => format!("setting up for {unknowns} unknowns"),
        (Phase::Results, _) => "computing the results".into(),
        (Phase::Files, _) => "writing the results".into(),
        (_, Some(step)) => {
            format!("step {} of {}, t = {}, CFL {:.2}", step.number, step.count, rounded(step.time), step.cfl)
        }
        _ if progress.newton_steps > 0 => format!("{unknowns} unknowns, Newton step {}", progress.newton_steps + 1),
        _ => format!("{unknowns} unknowns, iteration {}", progress.iterations),
    }];
    parts.extend(progress.residual.map(|residual| format!("residual {residual:.1e}")));
    parts.extend(progress.remaining.map(|left| format!("about {} left", duration(left))));
    parts.join(", ")
}

fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..100.0 => format!("{seconds:.0} s"),
        seconds @ ..6000.0 => format!("{:.0} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    }
}
