//! Mixed-precision defect correction: the true residual is taken in f64, and a solve in f32 removes most of it.

use super::corrector::{Corrector, DeviceCorrector, Prepared};
use super::krylov::Goal;
use super::matrix::SystemMatrix;
use super::monitor::{Event, Monitor};
use super::precise::PreciseSystem;
use super::precise_gpu::GpuSystem;
use super::settings::{Method, Refresh, Settings};
use super::stokes::CachedPreconditioner;
use super::system::System;
use super::true_residual::{Iterate, Residual, Start, TrueResidual};
use crate::algebra::MirroredVector;
use crate::boundary::{Constraints, InertiaTerms};
use crate::device::{Backend, Cpu, Engine, Reference};
use crate::error::{Error, Result, rounded};

const SHORT_OF_MEMORY: &str = "so little memory is free that GMRES restarts early; with more, it would take fewer \
    iterations, and the last digits would differ";

/// All that a solver needs but its system.
#[derive(Clone)]
pub struct SolverSetup<'a> {
    pub engine: &'a Engine,
    pub settings: Settings,
    pub monitor: Monitor,
}

/// Each method takes the system that the solver was last given.
pub struct LinearSolver<'a> {
    outer: OuterLoop<'a>,
    corrector: Box<dyn Corrector + 'a>,
}

/// The part in f64.
struct OuterLoop<'a> {
    settings: Settings,
    monitor: Monitor,
    true_residual: TrueResidual<'a>,
}

/// A solve under way.
struct Solve<'a> {
    system: &'a System<'a>,
    rhs: &'a MirroredVector,
    residual: Residual,
    target: f64,
    last_iteration: usize,
}

#[derive(PartialEq)]
enum Ending {
    Converged,
    /// The Krylov method claims progress that the true residual does not show: its precision is spent.
    Stalled,
    /// With inertia, a whole cycle gained next to nothing.
    Stagnated,
    OutOfIterations,
}

impl<'a> LinearSolver<'a> {
    /// With the `cached` preconditioner, if that fits.
    pub fn new(setup: SolverSetup<'a>, system: &System, cached: Option<CachedPreconditioner>) -> Result<Self> {
        let SolverSetup { engine, settings, monitor } = setup;
        // A steady solve takes few true residuals, and time steps take many.
        let cpu: &Cpu<f64> = if system.mass() > 0.0 { &Cpu::DEFAULT } else { &Cpu::LOW_MEMORY };
        let (weights, may_offload) = (system.weights(), settings.may_offload && settings.method != Method::Direct);
        let in_f64 = engine.gpu().and_then(|gpu| gpu.in_f64()).filter(|gpu| weights.nodes.len() <= gpu.most_nodes());
        let may_offload = may_offload && system.terms.space.communicator().all(in_f64.is_some());
        let precise: Box<dyn PreciseSystem> = match (&engine.backend, in_f64.filter(|_| may_offload)) {
            (_, Some(gpu)) => Box::new(GpuSystem::new(gpu, system, &weights)),
            (Backend::Reference, _) => Box::new(SystemMatrix::new(&Reference, system, false)),
            _ => Box::new(SystemMatrix::new(cpu, system, false)),
        };
        let outer = OuterLoop { settings, monitor, true_residual: TrueResidual { precise, weights } };
        let prepared = outer.prepared(system);
        let corrector: Box<dyn Corrector> = match &engine.backend {
            Backend::Reference => Box::new(DeviceCorrector::new(&Reference, prepared, cached)?),
            _ if system.terms.needs_f64() && settings.method != Method::Direct => {
                Box::new(DeviceCorrector::new(&Cpu::<f64>::DEFAULT, prepared, cached)?)
            }
            Backend::Cpu if settings.method == Method::Direct => Box::new(DeviceCorrector::new(cpu, prepared, cached)?),
            Backend::Cpu => Box::new(DeviceCorrector::new(&Cpu::<f32>::DEFAULT, prepared, cached)?),
            Backend::Gpu(gpu) => {
                // GMRES asks a discrete GPU itself how much room it has.
                let spare_bytes = if gpu.is_discrete() { usize::MAX } else { settings.spare_bytes };
                let settings = &Settings { spare_bytes, ..settings };
                Box::new(DeviceCorrector::new(gpu.as_ref(), Prepared { settings, ..prepared }, cached)?)
            }
        };
        Ok(Self { outer, corrector })
    }

    pub fn into_cached(self, system: &System) -> Option<CachedPreconditioner> {
        self.corrector.into_cached(system, self.outer.settings.method)
    }

    /// That of the last solve.
    pub fn method(&self) -> Method {
        self.outer.settings.method
    }

    pub fn monitor(&self) -> &Monitor {
        &self.outer.monitor
    }

    /// Turns the true residual to the materials, the walls and the norm of another system with the same mesh and free modes.
    /// The inertia has to follow.
    pub fn set_coefficients(&mut self, system: &System) {
        let TrueResidual { precise, weights } = &mut self.outer.true_residual;
        *weights = system.weights();
        precise.set_coefficients(system, weights);
    }

    /// Turns the true residual to another mass and convection. The norm stays as it is.
    pub fn set_inertia(&mut self, inertia: Option<&InertiaTerms>) {
        self.outer.true_residual.precise.set_inertia(inertia);
    }

    /// Turns the corrections to the true residual's system.
    pub fn update_device(&mut self, system: &System, refresh: Refresh) -> Result<()> {
        self.corrector.update(self.outer.prepared(system), refresh)
    }

    /// y += factor · Kx in f64, with no constraints.
    pub fn add_product(&self, factor: f64, x: &MirroredVector, y: &mut MirroredVector) {
        self.outer.true_residual.precise.add_product(factor, x, y);
    }

    /// As [`Constraints::impose`].
    pub fn impose(&self, constraints: &Constraints, x: &mut MirroredVector) {
        self.outer.true_residual.precise.impose(constraints, x);
    }

    /// Puts a vector where the true residual is taken, and says whether that is a GPU.
    pub fn place(&self, vector: &MirroredVector) -> bool {
        self.outer.true_residual.precise.place(vector)
    }

    pub fn residual(&self, system: &System, rhs: &MirroredVector, start: Start) -> Result<Residual> {
        self.outer.true_residual.at(system, rhs, start)
    }

    /// Brings the residual down to `target`.
    pub fn solve(&mut self, system: &System, rhs: &MirroredVector, residual: Residual, target: f64) -> Result<Iterate> {
        let mut solve = self.begin(system, rhs, residual, target);
        let ending = self.reduce(&mut solve)?;
        self.judge(solve, ending)
    }

    /// [`Self::solve`], where sparse LU may take over from a slow GMRES.
    pub fn solve_or_factorise(
        &mut self,
        system: &System,
        rhs: &MirroredVector,
        residual: Residual,
        target: f64,
    ) -> Result<Iterate> {
        let mut solve = self.begin(system, rhs, residual, target);
        let ending = self.reduce_or_factorise(&mut solve)?;
        self.judge(solve, ending)
    }

    fn judge(&self, solve: Solve, ending: Ending) -> Result<Iterate> {
        let (target, tolerance) = (solve.target, self.outer.settings.tolerance);
        let iterate @ Iterate { iterations, residual, is_at_rounding, .. } = solve.residual.iterate;
        let (cause, help) = match ending {
            Ending::Converged => return Ok(iterate),
            Ending::Stalled if is_at_rounding || residual <= tolerance => return Ok(iterate),
            Ending::Stalled => (
                "it stalled",
                "check the mesh for slivers and the boundary conditions for conflicts, or try `solver.method = \"direct\"`",
            ),
            Ending::Stagnated => ("the iterations ceased to gain", "try `solver.method = \"direct\"`"),
            Ending::OutOfIterations => {
                ("it ran out of iterations", "raise `solver.max_iterations`, or try `solver.method = \"direct\"`")
            }
        };
        Err(Error::not_converged(format!(
            "the solver did not converge: {cause}; after {iterations} iteration(s) the residual is {residual:.2e}, and \
             the tolerance is {}",
            rounded(tolerance.min(target))
        ))
        .help(help)
        .with_warnings(&iterate.warnings))
    }

    /// Brings the residual down to `target`, or as near as it can. Where GMRES is slow, sparse LU may take over.
    pub fn solve_approximately(
        &mut self,
        system: &System,
        rhs: &MirroredVector,
        residual: Residual,
        target: f64,
    ) -> Result<Iterate> {
        let mut solve = self.begin(system, rhs, residual, target);
        self.reduce_or_factorise(&mut solve).map(|_| solve.residual.iterate)
    }

    fn reduce_or_factorise(&mut self, solve: &mut Solve) -> Result<Ending> {
        /// So many iterations cost about as much as sparse LU, where that is allowed.
        const PATIENCE: usize = 200;
        let (settings, first) = (self.outer.settings, solve.residual.iterate.iterations);
        if settings.may_factor {
            solve.last_iteration = solve.last_iteration.min(first + PATIENCE);
        }
        let (ending, iterate) = (self.reduce(solve)?, &mut solve.residual.iterate);
        let has_failed = ending != Ending::Converged && !iterate.is_at_rounding;
        if settings.lacks_memory_to_factor && (has_failed || iterate.iterations - first > PATIENCE) {
            iterate.warn("GMRES is slow in this flow, and too little memory is free for sparse LU to take over".into());
        }
        if has_failed && settings.may_factor {
            self.outer.settings = Settings { method: Method::Direct, may_factor: false, ..settings };
            self.update_device(solve.system, Refresh::All)?;
            solve.last_iteration = solve.residual.iterate.iterations.saturating_add(settings.max_iterations);
            return self.reduce(solve);
        }
        Ok(ending)
    }

    /// Runs one correction of so many iterations, whatever they reach, and returns how many ran.
    pub fn iterate(&mut self, system: &System, rhs: &MirroredVector, iterations: usize) -> Result<usize> {
        let Residual { mut iterate, mut vector, norm } = self.residual(system, rhs, Start::Zero)?;
        let goal = Goal { reduction: 0.0, iterations, monitor: &|_| Ok(()) };
        Ok(self.corrector.correct(&mut vector, norm, goal, &mut iterate.x)?.iterations)
    }

    fn begin<'b>(&self, system: &'b System, rhs: &'b MirroredVector, residual: Residual, target: f64) -> Solve<'b> {
        let last_iteration = residual.iterate.iterations.saturating_add(self.outer.settings.max_iterations);
        Solve { system, rhs, residual, target, last_iteration }
    }

    /// Where single precision stalls, first the Krylov method goes on in double, and then the preconditioner too.
    fn reduce(&mut self, solve: &mut Solve) -> Result<Ending> {
        let (outer, cpu, is_single) = (&self.outer, &Cpu::<f64>::DEFAULT, self.corrector.epsilon() > f64::EPSILON);
        let is_at_rounding = |solve: &Solve| outer.true_residual.is_at_rounding(solve.system, &solve.residual);
        let needs_digits =
            |ending: &Ending, solve: &Solve| *ending == Ending::Stalled && is_single && !is_at_rounding(solve);
        let (mut ending, prepared) = (outer.improve(self.corrector.as_mut(), solve)?, outer.prepared(solve.system));
        if needs_digits(&ending, solve) {
            let iterate = &mut solve.residual.iterate;
            iterate.warn(format!(
                "single precision stalled at a residual of {:.1e}, so the solve went on in double precision on the CPU, \
                 with the device as its preconditioner",
                iterate.residual
            ));
            ending = outer.improve(&mut DeviceCorrector::around(cpu, self.corrector.as_mut(), prepared), solve)?;
        }
        if needs_digits(&ending, solve) {
            let iterate = &mut solve.residual.iterate;
            iterate.warn(format!(
                "the preconditioner needed double precision too, from a residual of {:.1e} on, and ran on the CPU",
                iterate.residual
            ));
            let settings = &Settings { assembled: false, ..outer.settings };
            ending = outer.improve(&mut DeviceCorrector::new(cpu, Prepared { settings, ..prepared }, None)?, solve)?;
        }
        solve.residual.iterate.is_at_rounding = ending == Ending::Stalled && is_at_rounding(solve);
        let (iterate, tolerance) = (&mut solve.residual.iterate, outer.settings.tolerance);
        if iterate.is_at_rounding && iterate.residual > tolerance {
            iterate.warn(format!(
                "the residual stops at {:.2e}, above the tolerance of {}, because double precision can show no less",
                iterate.residual,
                rounded(tolerance)
            ));
        }
        Ok(ending)
    }
}

impl OuterLoop<'_> {
    fn prepared<'b>(&'b self, system: &'b System) -> Prepared<'b> {
        let TrueResidual { precise, weights } = &self.true_residual;
        Prepared { system, weights, precise: precise.as_ref(), settings: &self.settings }
    }

    fn improve(&self, corrector: &mut dyn Corrector, solve: &mut Solve) -> Result<Ending> {
        let Solve { system, rhs, ref mut residual, target, last_iteration } = *solve;
        // Asking one correction for more would mostly polish its rounding errors.
        let (floor, mut stalls, mut stalled_at) = (400.0 * corrector.epsilon(), 0, f64::INFINITY);
        while residual.iterate.residual > target {
            let (before, relative) = (residual.norm, residual.iterate.residual);
            let iterations = last_iteration.saturating_sub(residual.iterate.iterations);
            if iterations == 0 {
                return Ok(Ending::OutOfIterations);
            }
            let monitor = &|reduction: f64| self.monitor.notify(Event::Iteration(relative * reduction));
            let goal = Goal { reduction: (0.9 * target / relative).clamp(floor, 0.2), iterations, monitor };
            let reached = corrector.correct(&mut residual.vector, before, goal, &mut residual.iterate.x)?;
            residual.iterate.iterations += reached.iterations;
            if reached.was_cut_short {
                residual.iterate.warn(SHORT_OF_MEMORY.into());
            }
            self.true_residual.update(system, rhs, residual)?;
            let reduction = residual.norm / before;
            // Newton's method has better uses for the time: it can ask for a shorter step in the density.
            if system.inertia.is_some() && !system.terms.is_scalar && reduction > 0.9 && reached.iterations >= 50 {
                return Ok(Ending::Stagnated);
            }
            let is_as_claimed = reduction < 0.3 || (reduction < 1.0 && reduction < 1.5 * reached.reduction);
            if !is_as_claimed {
                (stalls, stalled_at) = (stalls + 1, stalled_at.min(before));
            } else if residual.norm < 0.1 * stalled_at {
                stalls = 0;
            }
            // Rounding a large correction can leave a stiff body with a residual that the next one removes with ease.
            let has_stalled = stalls == 4 || stalls >= 2 && self.true_residual.is_at_rounding(system, residual);
            if has_stalled && residual.iterate.residual > target || !reduction.is_finite() {
                return Ok(Ending::Stalled);
            }
        }
        Ok(Ending::Converged)
    }
}
