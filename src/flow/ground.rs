//! The mesh of a problem, numbered, and with the facets of each boundary. A sweep makes it once.

use super::adapt::Adaptation;
use crate::case::{Case, Domain, MeshPlan, Scope, Seam, Walls, pressure_drop};
use crate::error::Result;
use crate::fem::Space;
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone)]
pub struct Ground {
    pub space: Arc<Space>,
    pub layout: Walls,
    pub seams: Vec<Seam>,
    pub warnings: Vec<String>,
}

pub enum Origin {
    Planned(MeshPlan),
    /// With the unknowns that were planned for.
    Made(Ground, f64),
}

impl Origin {
    /// The unknowns, closely enough to plan memory; and the dimension.
    pub fn size(&self, case: &Case) -> (f64, usize) {
        match self {
            Self::Planned(plan) => (plan.unknowns(case.method.element), plan.simplex().dimension()),
            Self::Made(ground, unknowns) => (*unknowns, ground.space.mesh.dimension()),
        }
    }

    /// Also returns when the mesh was finished.
    pub fn ground(self, case: &Case, scope: &mut Scope) -> Result<(Ground, Option<Adaptation>, Instant)> {
        let plan = match self {
            Self::Planned(plan) => plan,
            Self::Made(mut ground, _) => {
                return ground.update_drops(case, scope).map(|()| (ground, None, Instant::now()));
            }
        };
        // The mesh stands still.
        let (time, has_used_time, mut warnings) = (std::mem::take(&mut scope.time), scope.has_used_time, Vec::new());
        let outline = plan.outline(case, scope, &mut warnings).map_err(|error| error.with_warnings(&warnings))?;
        (scope.time, scope.has_used_time) = (time, has_used_time);
        let adaptation = case.adapt.as_ref().map(|adapt| Adaptation::new(case, adapt, scope, &outline)).transpose()?;
        let domain = outline.finish(case, scope, &mut warnings).map_err(|error| error.with_warnings(&warnings))?;
        let (Domain { mesh, walls, seams }, meshed) = (domain, Instant::now());
        let pairs: Vec<[u32; 2]> = seams.iter().flat_map(|seam| seam.pairs.iter().copied()).collect();
        let space = Arc::new(Space::new(mesh, case.method.element, &pairs));
        Ok((Ground { space, layout: walls, seams, warnings }, adaptation, meshed))
    }
}

impl Ground {
    /// Takes the periodic boundaries' drops in pressure from a case, at the scope's time.
    pub fn update_drops(&mut self, case: &Case, scope: &mut Scope) -> Result<()> {
        for seam in &mut self.seams {
            seam.pressure_drop = pressure_drop(case, &seam.name, scope)?;
        }
        Ok(())
    }
}
