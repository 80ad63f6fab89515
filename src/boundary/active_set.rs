//! The active set of a semi-smooth Newton method: the nodes of the Tresca walls that stick.
//! All is in the solver's units.
//!
//! A node's slip s is the tangential part of its Bernstein coefficient of u − w: at a vertex the value, and on an edge
//! twice the value less the mean of the ends. Its friction λ is at most its capacity g, and is g s/|s| where s ≠ 0.
//! A step holds s = 0 at the nodes that stick. At the others, λ = g t + k (s − (s·t) t), for the last direction t.

use super::conditions::Boundaries;
use super::constraints::Constraints;
use super::rigid::{RigidMotion, RigidMotions};
use super::terms::Contact;
use crate::algebra::{MirroredVector, Node, Point, SparseMatrix, Tensor, add_velocity, noise, velocity_of};
use crate::fem::{CellTerms, Space};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The force for a unit slip by which a node's state is judged, as a share of its viscous diagonal.
const SOFTNESS: f64 = 0.1;
/// The largest k, in the same measure. A smaller k than Newton's changes the steps, and not where they lead.
const STIFFEST: f64 = 100.0;

#[derive(Clone)]
pub struct ActiveSet<'a> {
    base: &'a Constraints,
    loose: &'a RigidMotions,
    sites: Vec<Site>,
    has_friction: bool,
    space: Arc<Space>,
}

#[derive(Clone)]
struct Site {
    node: u32,
    position: Point,
    /// Its place among the constrained nodes.
    index: usize,
    /// The sites at an edge's ends.
    ends: Option<[usize; 2]>,
    /// The projector onto the directions that the other conditions leave free.
    free: Tensor,
    wall: Point,
    capacity: f64,
    diagonal: f64,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Stuck,
    /// t and k.
    Slipping(Point, f64),
}

/// The Tresca walls' part in the linear problem of one Newton step.
pub struct FrictionTerms {
    pub constraints: Constraints,
    pub matrix: SparseMatrix<f64>,
    load: Vec<(u32, Point)>,
}

impl FrictionTerms {
    pub fn add_load(&self, rhs: &mut [Node]) {
        self.load.iter().for_each(|&(node, force)| add_velocity(&mut rhs[node as usize], force));
    }
}

/// What the solution says of one node.
#[derive(Clone, Copy)]
pub struct Friction {
    pub node: u32,
    /// What the fluid exerts on the wall.
    pub force: Point,
    pub capacity: f64,
    /// `None` where another boundary fixes the velocity.
    pub sticks: Option<bool>,
}

impl Friction {
    /// One wall's part of it, as a stress.
    pub fn stress_on(&self, contact: &Contact) -> Point {
        self.force * (contact.capacity / self.capacity.max(f64::MIN_POSITIVE) / contact.area)
    }
}

impl<'a> ActiveSet<'a> {
    /// With every node stuck that can be. `mass` is that of a time step, or zero.
    pub fn new(terms: &CellTerms, boundaries: &'a Boundaries, mass: f64) -> Self {
        let (space, base, has_friction) = (&terms.space, &boundaries.constraints, boundaries.has_friction);
        let diagonal = if has_friction { terms.diagonal(mass, |_, affine| affine.viscosity) } else { Vec::new() };
        let mut merged = BTreeMap::new();
        for contact in boundaries.walls.iter().flat_map(|wall| &wall.contacts) {
            let (area, capacity, velocity) = merged.entry(contact.node).or_insert((0.0, 0.0, Point::zeros()));
            (*area, *capacity, *velocity) =
                (*area + contact.area, *capacity + contact.capacity, *velocity + contact.area * contact.velocity);
        }
        let nodes: Vec<u32> = merged.keys().copied().collect();
        let site = |(node, (area, capacity, velocity)): (u32, (f64, f64, Point))| {
            let (index, ends) =
                (base.projectors.nodes.partition_point(|&other| other < node), space.parents(node as usize));
            Site {
                node,
                position: space.position(node as usize),
                index,
                ends: (node as usize >= space.vertex_count)
                    .then(|| ends.map(|end| nodes.partition_point(|&other| other < end))),
                free: base.projectors.tensors[index],
                wall: velocity / area,
                capacity: capacity / terms.units.force(),
                diagonal: diagonal[node as usize][0],
                state: if capacity > 0.0 { State::Stuck } else { State::Slipping(Point::zeros(), 0.0) },
            }
        };
        let sites = merged.into_iter().map(site).collect();
        let mut active_set = Self { base, loose: &boundaries.loose, sites, has_friction, space: space.clone() };
        active_set.refresh(
            |site| [site.wall, Point::new(site.capacity, site.diagonal, 0.0)],
            |site, [wall, numbers]| (site.wall, site.capacity, site.diagonal) = (wall, numbers.x, numbers.y),
        );
        active_set.refresh_states();
        active_set
    }

    /// Gives the ghosts what their owners have.
    fn refresh(&mut self, get: impl Fn(&Site) -> [Point; 2], set: impl Fn(&mut Site, [Point; 2])) {
        if !self.has_friction || self.space.halo.is_empty() {
            return;
        }
        let all = self.space.halo.refreshed(self.sites.iter().map(|site| (site.node, get(site))).collect());
        for site in &mut self.sites {
            all.binary_search_by_key(&site.node, |entry| entry.0).into_iter().for_each(|place| set(site, all[place].1));
        }
    }

    fn refresh_states(&mut self) {
        let numbers = |site: &Site| match site.state {
            State::Stuck => [Point::zeros(); 2],
            State::Slipping(direction, stiffness) => [direction, Point::new(1.0, stiffness, 0.0)],
        };
        self.refresh(numbers, |site, [direction, rest]| {
            site.state = if rest.x == 0.0 { State::Stuck } else { State::Slipping(direction, rest.y) }
        });
    }

    fn is_own(&self, site: &Site) -> bool {
        self.space.is_own(site.node as usize)
    }

    /// Lets the nodes slip that clearly do so in a flow that is near the solution.
    pub fn follow(&mut self, x: &MirroredVector) {
        if !self.has_friction {
            return;
        }
        let slips: Vec<Point> = self.sites.iter().map(|site| self.slip(site, x)).collect();
        let least = 1e-6 * self.space.communicator().max_of(x.len(), |node| velocity_of(&x[node]).amax());
        for (site, slip) in
            self.sites.iter_mut().zip(slips).filter(|(site, slip)| site.capacity > 0.0 && slip.norm() > least)
        {
            site.state = State::Slipping(slip.normalize(), (site.capacity / slip.norm()).min(STIFFEST * site.diagonal));
        }
    }

    /// The nodes of all Tresca walls.
    pub fn nodes(&self) -> usize {
        self.space.communicator().count(self.sites.iter().filter(|site| self.is_own(site)).count())
    }

    /// The sites whose values make up a site's Bernstein coefficient, with their factors.
    fn parts<'b>(&'b self, site: &'b Site) -> impl Iterator<Item = (&'b Site, f64)> + Clone {
        let ends = site.ends.into_iter().flatten().map(|end| (&self.sites[end], -0.5));
        ends.chain([(site, if site.ends.is_some() { 2.0 } else { 1.0 })])
    }

    fn slip(&self, site: &Site, x: &[Node]) -> Point {
        let parts = self.parts(site).map(|(part, factor)| factor * (velocity_of(&x[part.node as usize]) - part.wall));
        site.free * parts.sum::<Point>()
    }

    /// `None` where there is no Tresca wall.
    pub fn linearise(&self) -> Option<FrictionTerms> {
        self.has_friction.then(|| self.friction_terms())
    }

    fn friction_terms(&self) -> FrictionTerms {
        let (mut constraints, mut entries, mut load, mut multipoint) =
            (self.base.clone(), Vec::new(), Vec::new(), Vec::new());
        for site in self.sites.iter().filter(|site| site.free.amax() > 0.0) {
            let wall: Point = self.parts(site).map(|(part, factor)| factor * part.wall).sum();
            let State::Slipping(direction, stiffness) = site.state else {
                let mut value = if site.ends.is_some() { wall / 2.0 } else { wall };
                // Vertices come first, so the ends are settled.
                for end in site.ends.into_iter().flatten().map(|end| &self.sites[end]) {
                    match constraints.projectors.tensors[end.index].amax() {
                        0.0 => value += constraints.values[end.index] / 4.0,
                        _ => multipoint.push((site.node, end.node, site.free / 4.0)),
                    }
                }
                constraints.projectors.tensors[site.index] = Tensor::zeros();
                constraints.values[site.index] += site.free * value;
                continue;
            };
            let spring = site.spring(direction, stiffness);
            for (row, factor) in self.parts(site) {
                load.push((row.node, factor * (spring * wall - site.capacity * direction)));
                let blocks = self.parts(site).map(|(column, other)| (row.node, column.node, factor * other * spring));
                entries.extend(blocks.filter(|_| spring.amax() > 0.0));
            }
        }
        constraints.multipoint = SparseMatrix::from_entries(multipoint);
        FrictionTerms { constraints, matrix: SparseMatrix::from_entries(entries), load }
    }

    /// Takes this step's friction out of a solution's reactions, so that they are the whole force of the fluid.
    pub fn restore(&self, x: &MirroredVector, reactions: &mut [Point]) {
        for site in self.sites.iter().filter(|site| site.free.amax() > 0.0) {
            if let State::Slipping(direction, stiffness) = site.state {
                let friction = site.capacity * direction + site.spring(direction, stiffness) * self.slip(site, x);
                self.parts(site).for_each(|(part, factor)| reactions[part.index] += factor * friction);
            }
        }
    }

    /// λ at each site, from the restored reactions.
    fn forces(&self, reactions: &[Point]) -> Vec<Point> {
        let mut forces: Vec<Point> = self.sites.iter().map(|site| reactions[site.index]).collect();
        for (k, site) in self.sites.iter().enumerate().rev() {
            let force = site.free * forces[k] * if site.ends.is_some() { 0.5 } else { 1.0 };
            site.ends.into_iter().flatten().for_each(|end| forces[end] += force / 2.0);
            forces[k] = force;
        }
        forces
    }

    /// Moves on to the next step, and counts the nodes that begin or cease to stick.
    ///
    /// With a `seed`, only about half of those do, which breaks a cycle.
    pub fn update(&mut self, x: &MirroredVector, reactions: &[Point], seed: Option<usize>) -> usize {
        let (forces, slips): (_, Vec<_>) =
            (self.forces(reactions), self.sites.iter().map(|site| self.slip(site, x)).collect());
        let (before, count) = (self.sites.iter().map(|site| site.state).collect::<Vec<_>>(), self.sites.len());
        for (k, site) in self.sites.iter_mut().enumerate().filter(|(_, site)| site.capacity > 0.0) {
            let next = site.next_state(forces[k], slips[k]);
            let switches = (next == State::Stuck) != (site.state == State::Stuck);
            if !switches || seed.is_none_or(|seed| noise(seed * count + k) > 0.0) {
                site.state = next;
            }
        }
        self.anchor(&forces, &slips);
        self.refresh_states();
        let has_switched =
            |(site, old): &(&Site, State)| self.is_own(site) && (site.state == State::Stuck) != (*old == State::Stuck);
        self.space.communicator().count(self.sites.iter().zip(before).filter(has_switched).count())
    }

    /// If nothing would resist a rigid motion in the next step, follows that motion until the friction stops it.
    fn anchor(&mut self, forces: &[Point], slips: &[Point]) {
        let direction =
            |site: &Site| if let State::Slipping(direction, _) = site.state { Some(direction) } else { None };
        let sites = || {
            self.sites
                .iter()
                .enumerate()
                .filter(|(_, site)| site.free.amax() > 0.0 && site.capacity > 0.0 && self.is_own(site))
        };
        let directions: Option<Vec<_>> = sites().map(|(k, site)| Some((k, site, direction(site)?))).collect();
        let is_resisted = self.loose.motions.is_empty() || self.space.communicator().any(directions.is_none());
        let Some(directions) = directions.filter(|_| !is_resisted) else { return };
        let moved = |motion: &RigidMotion, site: &Site| {
            let parts = self.parts(site).map(|(part, factor)| factor * motion.at(&(part.position - self.loose.centre)));
            site.free * parts.sum::<Point>()
        };
        let excess_on = |motion: &RigidMotion| -> f64 {
            let excess =
                directions.iter().map(|&(k, site, t)| (forces[k] - site.capacity * t).dot(&moved(motion, site)));
            self.space.communicator().sum(excess.sum())
        };
        let motion = self.loose.combination(&self.loose.motions.iter().map(excess_on).collect::<Vec<_>>());
        let speeds: Vec<_> =
            directions.iter().map(|&(k, site, t)| (k, site.capacity, t, moved(&motion, site))).collect();
        let total = |part: fn(Point, Point) -> f64| {
            self.space.communicator().sum(speeds.iter().map(|&(_, g, t, m)| g * part(t, m)).sum::<f64>())
        };
        let mut excess = excess_on(&motion);
        if total(|t, m| t.cross(&m).norm()) > 0.03 * total(|_, m| m.norm()) || excess <= 1e-9 * total(|_, m| m.norm()) {
            return;
        }
        let opposed = speeds.iter().map(|&(k, g, t, m)| (k, -2.0 * g * t.dot(&m), -slips[k].dot(&t) / t.dot(&m)));
        let own: Vec<_> =
            opposed.filter(|&(_, gain, _)| gain > 0.0).map(|(k, gain, when)| [k as f64, gain, when]).collect();
        let (all, own_rank) = (self.space.communicator().all_gather(&own), self.space.communicator().rank());
        let mut opposed: Vec<_> =
            all.iter().enumerate().flat_map(|(rank, sites)| sites.iter().map(move |site| (rank, *site))).collect();
        opposed.sort_by(|a, b| a.1[2].total_cmp(&b.1[2]));
        for (rank, [k, gain, _]) in opposed {
            excess -= gain;
            if let Some(Site { state, .. }) = self.sites.get_mut(k as usize).filter(|_| rank == own_rank) {
                *state = match *state {
                    State::Slipping(direction, stiffness) if excess > 0.0 => State::Slipping(-direction, stiffness),
                    _ => State::Stuck,
                };
            }
            if excess <= 0.0 {
                return;
            }
        }
    }

    /// Ascending by node, with forces times `unit`.
    pub fn frictions(&self, reactions: &[Point], unit: f64) -> Vec<Friction> {
        let friction = |(site, force): (&Site, Point)| Friction {
            node: site.node,
            force: unit * force,
            capacity: unit * site.capacity,
            sticks: (site.free.amax() > 0.0).then_some(site.state == State::Stuck),
        };
        self.sites.iter().zip(self.forces(reactions)).map(friction).collect()
    }
}

impl Site {
    fn spring(&self, direction: Point, stiffness: f64) -> Tensor {
        // With one free direction, the difference is only rounding.
        if self.free.trace() < 1.5 {
            Tensor::zeros()
        } else {
            stiffness * (self.free - direction * direction.transpose())
        }
    }

    fn next_state(&self, force: Point, slip: Point) -> State {
        let soft = SOFTNESS * self.diagonal;
        let stiffness = |speed: f64| (self.capacity / speed).min(STIFFEST * self.diagonal);
        match self.state {
            State::Stuck if force.norm() <= self.capacity => State::Stuck,
            State::Stuck => State::Slipping(force.normalize(), stiffness((force.norm() - self.capacity) / soft)),
            State::Slipping(direction, _) if slip.dot(&direction) < 0.0 => State::Stuck,
            State::Slipping(direction, old) => {
                let trial = self.capacity * direction + self.spring(direction, old) * slip + soft * slip;
                State::Slipping((self.free * trial).normalize(), stiffness(slip.norm()))
            }
        }
    }
}
