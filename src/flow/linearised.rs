//! A problem made linear about one flow.

use super::Problem;
use crate::algebra::{Node, threads};
use crate::boundary::{Step, WallInertia};
use crate::fem::Wind;
use crate::solver::{NullSpace, System};
use std::sync::Arc;

/// All that the convection adds to a system.
pub struct Inertia {
    pub wind: Wind,
    /// For each boundary.
    pub walls: Vec<WallInertia>,
}

impl Problem {
    /// About a flow and for a density, both in the solver's units.
    pub fn inertia(&self, nodes: Arc<Vec<Node>>, density: f64, is_newton: bool) -> Inertia {
        let flows = self.bubbles.as_ref().filter(|_| is_newton).map(|bubbles| {
            threads::tabulate(self.space().mesh.cell_count(), |cell| {
                bubbles.flow(&self.terms, cell, &nodes, 1.0, density)
            })
        });
        self.inertia_of(Wind {
            nodes,
            density,
            mass: 0.0,
            is_gentle: false,
            is_newton,
            bubble_flows: Arc::new(flows.unwrap_or_default()),
        })
    }

    pub fn inertia_of(&self, wind: Wind) -> Inertia {
        Inertia {
            walls: self.boundaries.walls.iter().map(|wall| WallInertia::new(&self.terms, wall, &wind)).collect(),
            wind,
        }
    }

    /// With the Tresca walls as in one `step`, or else without their friction.
    pub fn system<'a>(&'a self, step: Option<&'a Step>, inertia: Option<&'a Inertia>) -> System<'a> {
        let (walls, constraints) =
            (&self.boundaries.walls, step.map_or(&self.boundaries.constraints, |step| &step.constraints));
        let friction = step.map(|step| &step.matrix).filter(|matrix| matrix.rows() > 0);
        let carried = inertia.into_iter().flat_map(|inertia| &inertia.walls).flat_map(|wall| &wall.matrices);
        System {
            terms: &self.terms,
            wind: inertia.map(|inertia| &inertia.wind),
            constraints,
            walls: walls.iter().flat_map(|wall| &wall.matrices).chain(friction).collect(),
            carried: carried.collect(),
            stiffness: walls.iter().flat_map(|wall| &wall.stiffness).chain(friction).collect(),
            open_facets: walls
                .iter()
                .filter(|wall| wall.is_open())
                .flat_map(|wall| wall.facets.iter().copied())
                .collect(),
            volumes: &self.volumes,
            watch: &self.watch,
            null_space: NullSpace::new(
                self.space(),
                &self.boundaries,
                constraints,
                self.fluidities.as_ref().unwrap_or(&self.volumes),
            ),
            is_loose: [&self.boundaries.rigid, &self.boundaries.loose].iter().any(|some| !some.motions.is_empty()),
        }
    }

    /// That of the same system, with Picard's convection.
    pub fn right_hand_side(&self, step: Option<&Step>, inertia: Option<&Inertia>) -> Vec<Node> {
        let mut rhs = self.rhs.clone();
        step.into_iter().for_each(|step| step.add_load(&mut rhs));
        if let Some((bubbles, inertia)) = self.bubbles.as_ref().zip(inertia) {
            bubbles.add_carried_load(&self.terms, &inertia.wind, &mut rhs);
        }
        rhs
    }
}
