//! Which of a rank's items are ghosts, that is copies of other ranks' own, and the messages that keep them current.

use super::communicator::Communicator;
use bytemuck::{Pod, Zeroable, cast_slice, pod_collect_to_vec};
use std::collections::BTreeMap;

/// An item, as all ranks know it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Address {
    pub owner: u32,
    /// Among the owner's items.
    pub index: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    ToGhosts,
    ToOwners,
}

/// The items are nodes or cells. The default has no ghosts.
#[derive(Clone, Default)]
pub struct Halo {
    ranks: Communicator,
    /// Ascending by rank.
    neighbours: Vec<Neighbour>,
    /// It ends at the last ghost.
    is_ghost: Vec<bool>,
}

#[derive(Clone, Default)]
struct Neighbour {
    rank: usize,
    /// Our own items of which it has ghosts, and our ghosts of its own. It lists each in the same order.
    shared: Vec<u32>,
    ghosts: Vec<u32>,
}

impl Neighbour {
    /// Those that are sent, and those that are received.
    fn items(&self, direction: Direction) -> [&[u32]; 2] {
        if direction == Direction::ToGhosts { [&self.shared, &self.ghosts] } else { [&self.ghosts, &self.shared] }
    }
}

impl Halo {
    /// From each ghost with its address.
    pub fn new(ranks: &Communicator, ghosts: impl IntoIterator<Item = (u32, Address)>) -> Self {
        let keyed = ghosts.into_iter().map(|(ghost, address)| (ghost, address.owner, address.index.into()));
        Self::by_keys(ranks, keyed, |index| index as u32)
    }

    /// From each ghost with its owner and a key, by which the owner can `find` the item.
    pub fn by_keys(
        ranks: &Communicator,
        ghosts: impl Iterator<Item = (u32, u32, u64)>,
        find: impl Fn(u64) -> u32,
    ) -> Self {
        let (mut neighbours, mut keys) = (BTreeMap::<usize, Neighbour>::new(), BTreeMap::<usize, Vec<u64>>::new());
        for (ghost, owner, key) in ghosts {
            neighbours.entry(owner as usize).or_default().ghosts.push(ghost);
            keys.entry(owner as usize).or_default().push(key);
        }
        for (rank, keys) in ranks.exchange(&keys) {
            neighbours.entry(rank).or_default().shared = keys.into_iter().map(&find).collect();
        }
        Self::of(ranks, neighbours.into_iter().map(|(rank, lists)| Neighbour { rank, ..lists }).collect())
    }

    fn of(ranks: &Communicator, mut neighbours: Vec<Neighbour>) -> Self {
        neighbours.retain(|neighbour| !neighbour.shared.is_empty() || !neighbour.ghosts.is_empty());
        let ghosts = || neighbours.iter().flat_map(|neighbour| &neighbour.ghosts).map(|&ghost| ghost as usize);
        let mut is_ghost = vec![false; ghosts().max().map_or(0, |last| last + 1)];
        ghosts().for_each(|ghost| is_ghost[ghost] = true);
        Self { ranks: ranks.clone(), neighbours, is_ghost }
    }

    /// With other numbers for the items, or without some. Owners and ghosts have to lose the same.
    pub fn renumbered(&self, shared: impl Fn(u32) -> Option<u32>, ghost: impl Fn(u32) -> Option<u32>) -> Self {
        let renumbered = |own: &Neighbour| Neighbour {
            rank: own.rank,
            shared: own.shared.iter().filter_map(|&item| shared(item)).collect(),
            ghosts: own.ghosts.iter().filter_map(|&item| ghost(item)).collect(),
        };
        Self::of(&self.ranks, self.neighbours.iter().map(renumbered).collect())
    }

    /// Whether this rank neither sends nor receives.
    pub fn is_empty(&self) -> bool {
        self.neighbours.is_empty()
    }

    #[inline(always)]
    pub fn is_own(&self, item: usize) -> bool {
        self.is_ghost.get(item) != Some(&true)
    }

    /// In no order.
    pub fn ghosts(&self) -> impl Iterator<Item = u32> + '_ {
        self.neighbours.iter().flat_map(|neighbour| neighbour.ghosts.iter().copied())
    }

    /// The own items of which there are ghosts, ascending.
    pub fn shared(&self) -> Vec<u32> {
        let mut items: Vec<u32> = self.neighbours.iter().flat_map(|neighbour| &neighbour.shared).copied().collect();
        items.sort_unstable();
        items.dedup();
        items
    }

    /// How many of the items below `count` are its own.
    pub fn own_count(&self, count: usize) -> usize {
        count - self.ghosts().filter(|&ghost| (ghost as usize) < count).count()
    }

    /// Gives the ghosts their owners' values.
    pub fn refresh<T: Pod>(&self, values: &mut [T]) {
        self.send(Direction::ToGhosts, values);
        self.receive(Direction::ToGhosts, values, |ghost, value| *ghost = value);
    }

    /// Merges the ghosts' values into their owners', and then gives all copies the result.
    pub fn merge<T: Pod>(&self, values: &mut [T], merge: impl FnMut(&mut T, T)) {
        self.send(Direction::ToOwners, values);
        self.receive(Direction::ToOwners, values, merge);
        self.refresh(values);
    }

    /// Sets the ghosts to zero, so that a sum counts each item once.
    pub fn clear<T: Zeroable>(&self, values: &mut [T]) {
        self.ghosts().for_each(|ghost| values[ghost as usize] = T::zeroed());
    }

    /// The first half of an exchange. Nothing else may be sent before the second, [`Self::receive`].
    pub fn send<T: Pod>(&self, direction: Direction, values: &[T]) {
        for (rank, items) in self.lists(direction, 0) {
            self.ranks.post_halo(rank, &Vec::from_iter(items.iter().map(|&item| values[item as usize])));
        }
    }

    pub fn receive<T: Pod>(&self, direction: Direction, values: &mut [T], mut merge: impl FnMut(&mut T, T)) {
        for (rank, items) in self.lists(direction, 1) {
            let received = self.ranks.receive::<T>(rank);
            assert_eq!(received.len(), items.len(), "the ranks are out of step");
            items.iter().zip(received).for_each(|(&item, value)| merge(&mut values[item as usize], value));
        }
        self.ranks.flush();
    }

    /// An exchange in which each item has a list of any length. `get` appends an item's, and `put` is given those that
    /// are not empty.
    pub fn exchange_lists<T: Pod>(
        &self,
        direction: Direction,
        get: impl Fn(u32, &mut Vec<T>),
        mut put: impl FnMut(u32, &[T]),
    ) {
        for (rank, items) in self.lists(direction, 0) {
            let mut values = Vec::new();
            let ends = Vec::from_iter(items.iter().map(|&item| (get(item, &mut values), values.len() as u32).1));
            self.ranks.post_halo::<u8>(rank, &[cast_slice(&ends), cast_slice(&values)].concat());
        }
        for (rank, items) in self.lists(direction, 1) {
            let bytes = self.ranks.receive::<u8>(rank);
            let (ends, values) = bytes.split_at(size_of_val(items));
            let (ends, values, mut start) = (pod_collect_to_vec::<u8, u32>(ends), pod_collect_to_vec(values), 0);
            for (&item, end) in items.iter().zip(ends) {
                let list = &values[std::mem::replace(&mut start, end) as usize..end as usize];
                (!list.is_empty()).then(|| put(item, list));
            }
        }
        self.ranks.flush();
    }

    /// For values that few items have: the owners' in place of the ghosts'. The entries ascend by item.
    pub fn refreshed<T: Pod>(&self, mut entries: Vec<(u32, T)>) -> Vec<(u32, T)> {
        if self.is_empty() {
            return entries;
        }
        entries.retain(|entry| self.is_own(entry.0 as usize));
        let received = self.received(Direction::ToGhosts, &entries);
        entries.extend(received);
        entries.sort_by_key(|entry| entry.0);
        entries
    }

    /// [`Self::merge`] for such entries.
    pub fn merged<T: Pod>(&self, mut entries: Vec<(u32, T)>, merge: impl Fn(T, T) -> T) -> Vec<(u32, T)> {
        if self.is_empty() {
            return entries;
        }
        let received = self.received(Direction::ToOwners, &entries);
        entries.extend(received);
        entries.sort_by_key(|entry| entry.0);
        let merged =
            |same: &[(u32, T)]| (same[0].0, same[1..].iter().fold(same[0].1, |all, entry| merge(all, entry.1)));
        self.refreshed(entries.chunk_by(|a, b| a.0 == b.0).map(merged).collect())
    }

    fn received<T: Pod>(&self, direction: Direction, entries: &[(u32, T)]) -> Vec<(u32, T)> {
        let mut received = Vec::new();
        let get = |item: u32, list: &mut Vec<T>| {
            list.extend(entries.binary_search_by_key(&item, |entry| entry.0).map(|place| entries[place].1))
        };
        self.exchange_lists(direction, get, |item, list| received.push((item, list[0])));
        received
    }

    /// The neighbours that get (0) or send (1) anything, with the items.
    fn lists(&self, direction: Direction, side: usize) -> impl Iterator<Item = (usize, &[u32])> {
        let lists = self.neighbours.iter().map(move |neighbour| (neighbour.rank, neighbour.items(direction)[side]));
        lists.filter(|(_, items)| !items.is_empty())
    }
}
