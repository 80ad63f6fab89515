//! The right-hand side, and whether the free rigid motions let it have a steady answer.

use super::rheology;
use crate::algebra::{MirroredVector, Node, Point, threads, velocity_of};
use crate::boundary::{Boundaries, RigidMotion, RigidMotions};
use crate::case::FluidFields;
use crate::error::{Error, Result, describe, rounded};
use crate::fem::{BodyForce, CellBubbles, CellTerms, Load, Space};
use nalgebra::Vector2;

pub struct Loads {
    /// The body force, the walls' loads and any pressure drop, in the solver's units.
    pub rhs: MirroredVector,
    /// The equations of MINI cells' bubbles.
    pub bubbles: Option<CellBubbles>,
}

impl Loads {
    pub fn new(
        terms: &CellTerms,
        fluid: &FluidFields,
        force: &BodyForce,
        boundaries: &Boundaries,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (space, Load { nodes: mut loads, means }) =
            (&terms.space, terms.space.communicator().agree(force.load(&terms.space))?);
        for (node, load) in boundaries.walls.iter().flat_map(|wall| &wall.load) {
            (0..4).for_each(|c| loads[*node as usize][c] += load[c]);
        }
        let imbalance =
            |rigid| Imbalance::new(space, boundaries, rigid, &loads).filter(|found| !found.is_noise(space, force));
        if let Some(imbalance) = imbalance(&boundaries.rigid) {
            let is_manufactured = fluid.exact.as_ref().is_some_and(|exact| exact.manufacture);
            let key = if fluid.force.is_some() { "fluid.force" } else { "boundary" };
            imbalance
                .check_free(space, &boundaries.rigid, is_manufactured, warnings)
                .map_err(|error| error.at_key(key))?;
        }
        if let Some(imbalance) = imbalance(&boundaries.loose) {
            imbalance.check_friction(space, boundaries)?;
        }
        let units = terms.units.load();
        // Pages that hold only zeros stay untouched, and so take no memory.
        threads::update(&mut loads, |_, node| {
            if *node != [0.0; 4] {
                *node = std::array::from_fn(|c| node[c] / units[c]);
            }
        });
        rheology::add_load(terms, &mut loads);
        let bubbles = space.element.has_cell_bubbles().then(|| CellBubbles::new(terms, means));
        bubbles.iter().for_each(|bubbles| bubbles.add_load(terms, &mut loads));
        Ok(Self { rhs: loads.into(), bubbles })
    }
}

/// Of some rigid motions, the one on which the loads do the most work.
struct Imbalance {
    motion: RigidMotion,
    net: f64,
    /// The work if no load opposed another.
    gross: f64,
}

impl Imbalance {
    fn new(space: &Space, boundaries: &Boundaries, rigid: &RigidMotions, loads: &[Node]) -> Option<Self> {
        // The loads' net and gross work on a motion, without what the walls take up.
        let work = |motion: &RigidMotion| {
            let at = |node: usize, load: Point| {
                let velocity = motion.at(&(space.position(node) - rigid.centre));
                Vector2::new(load.dot(&velocity), (load.norm_squared() * velocity.norm_squared()).sqrt())
            };
            let load = |node: usize| f64::from(space.is_own(node)) * velocity_of(&loads[node]);
            let held = boundaries
                .constraints
                .projectors
                .iter()
                .map(|(node, p)| at(node, load(node)) - at(node, p * load(node)));
            space
                .communicator()
                .sum(threads::sum(loads.len(), |node| at(node, load(node))) - held.sum::<Vector2<f64>>())
        };
        let amounts =
            nalgebra::DVector::from_iterator(rigid.motions.len(), rigid.motions.iter().map(|motion| work(motion).x));
        let motion = rigid.combination(amounts.try_normalize(0.0)?.as_slice());
        let [net, gross] = work(&motion).into();
        Some(Self { motion, net, gross })
    }

    /// Whether it is no more than the error of the hydrostatic pressure that has been taken out of the loads.
    fn is_noise(&self, space: &Space, force: &BodyForce) -> bool {
        let weight =
            force.known_pressure.magnitude(&space.mesh) * space.mesh.extent().powi(space.mesh.dimension() as i32 - 1);
        self.net < if force.known_pressure.potential.is_some() { 1e-7 } else { 1e-12 } * weight
    }

    /// In words; and the work of a unit force or torque.
    fn describe(&self, space: &Space) -> (String, f64) {
        let ([low, high], RigidMotion { translation, rotation }) = (space.mesh.bounds(), self.motion);
        let (turn, shift) = (rotation.norm(), translation.norm());
        let tidy = |direction: Point, dimension| describe(&direction.map(|x| (x * 1e3).round() / 1e3), dimension);
        if turn * (high - low).norm() / 2.0 > shift / 2.0 {
            (format!("a net torque of {} about the axis {}", rounded(self.net / turn), tidy(rotation / turn, 3)), turn)
        } else {
            let direction = tidy(translation / shift, space.simplex().dimension());
            (format!("a net force of {} along {direction}", rounded(self.net / shift)), shift)
        }
    }

    /// Refuses loads that would speed up a free motion for ever. An imbalance of the mesh's size is left to the solver.
    fn check_free(
        &self,
        space: &Space,
        rigid: &RigidMotions,
        is_manufactured: bool,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let (imbalance, _) = self.describe(space);
        if self.net > 0.02 * self.gross && !is_manufactured {
            let help = "balance the force, pressures and tractions, or let a wall grip: make it `no-slip`, or give it a `slip_length`";
            return Err(unsteady(&format!("{imbalance}, which no wall resists")).help(help));
        }
        if self.net > if rigid.are_exact { 1e-4 } else { 2e-3 } * self.gross {
            warnings.push(format!(
                "on this mesh the loads have {imbalance}, which no wall resists; it is spread over the domain"
            ));
        }
        Ok(())
    }

    /// Refuses loads that are more than the Tresca walls can hold.
    fn check_friction(&self, space: &Space, boundaries: &Boundaries) -> Result<()> {
        let speed = |node: u32| self.motion.at(&(space.position(node as usize) - boundaries.loose.centre)).norm();
        let contacts = boundaries
            .walls
            .iter()
            .flat_map(|wall| &wall.contacts)
            .filter(|contact| space.is_own(contact.node as usize));
        let most: f64 = space.communicator().sum(contacts.map(|contact| contact.capacity * speed(contact.node)).sum());
        if self.net <= most * (1.0 + 1e-9) {
            return Ok(());
        }
        let (imbalance, unit) = self.describe(space);
        Err(unsteady(&format!("{imbalance}, and the walls' friction holds at most {}", rounded(most / unit)))
            .at_key("boundary")
            .help("raise the `threshold`, or add a `slip_length`, under which friction grows with the speed"))
    }
}

fn unsteady(reason: &str) -> Error {
    Error::input(format!("there is no steady solution: the loads have {reason}"))
}
