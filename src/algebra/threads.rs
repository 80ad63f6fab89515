//! Parallel loops on rayon's current pool.
//!
//! All of them reach rayon through one function that is not generic. Its iterators would be compiled anew for each of
//! a hundred loops, which takes as long as all our own code does.

use rayon::prelude::*;
use std::iter::Sum;
use std::ops::Range;
use std::sync::Mutex;

/// Cheap items that are worth waking a thread for.
pub const RUN: usize = 4096;

fn run_tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count {
        1 => task(0),
        _ => (0..count).into_par_iter().with_max_len(4).for_each(task),
    }
}

/// The indices below `count`, in ranges of this length.
pub fn runs(count: usize, length: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    (0..count).step_by(length).map(move |first| first..count.min(first + length))
}

/// A length of runs that gives each thread several.
fn balanced_run(count: usize) -> usize {
    count.div_ceil(8 * rayon::current_num_threads()).clamp(64, RUN)
}

/// Each item is a task of its own, and so should be large.
pub fn map<I: Send, R: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> R + Sync) -> Vec<R> {
    const ONCE: &str = "each task runs once";
    let slots: Vec<Mutex<(Option<I>, Option<R>)>> =
        items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    run_tasks(slots.len(), &|task| {
        let (item, result) = &mut *slots[task].lock().expect(ONCE);
        *result = item.take().map(&work);
    });
    slots.into_iter().map(|slot| slot.into_inner().expect(ONCE).1.expect(ONCE)).collect()
}

/// [`map`] without results.
pub fn for_each<I: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) + Sync) {
    map(items, work);
}

/// [`map`] with scratch space, of which about one is made for each thread.
pub fn map_with<I: Send, W: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    scratch: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, I) -> R + Sync,
) -> Vec<R> {
    let pool = Mutex::new(Vec::new());
    let spare = || pool.lock().expect("no thread panics with the lock");
    map(items, |item| {
        let taken = spare().pop();
        let mut own = taken.unwrap_or_else(&scratch);
        let result = work(&mut own, item);
        spare().push(own);
        result
    })
}

/// The items of the indices below `count`. Each thread is the first to touch its own part of the memory.
#[expect(unsafe_code)]
pub fn tabulate<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (mut items, run) = (Vec::with_capacity(count), balanced_run(count));
    for_each(items.spare_capacity_mut()[..count].chunks_mut(run).enumerate(), |(index, places)| {
        places.iter_mut().zip(index * run..).for_each(|(place, index)| _ = place.write(item(index)));
    });
    // SAFETY: `for_each` returns only when every task has, and the tasks write each of the first `count` places.
    unsafe { items.set_len(count) };
    items
}

/// The items that the indices below `count` give, in their order.
pub fn flat_map<T: Send, I: IntoIterator<Item = T>>(count: usize, items: impl Fn(usize) -> I + Sync) -> Vec<T> {
    let parts = map(runs(count, balanced_run(count)), |run| run.flat_map(&items).collect::<Vec<T>>());
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|mut part| all.append(&mut part));
    all
}

/// The indices below `count` that pass a test.
pub fn filter(count: usize, test: impl Fn(usize) -> bool + Sync) -> Vec<usize> {
    flat_map(count, |index| test(index).then_some(index))
}

/// Changes each item, whose index is given.
pub fn update<T: Send>(items: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    for_each(items.chunks_mut(RUN).enumerate(), |(run, items)| {
        items.iter_mut().zip(run * RUN..).for_each(|(item, index)| change(index, item));
    });
}

/// Changes each chunk of this width, whose index is given.
pub fn update_chunks<T: Send>(items: &mut [T], width: usize, change: impl Fn(usize, &mut [T]) + Sync) {
    let length = balanced_run(items.len() / width);
    for_each(items.chunks_mut(length * width).enumerate(), |(run, items)| {
        items.chunks_mut(width).zip(run * length..).for_each(|(chunk, index)| change(index, chunk));
    });
}

/// Σ term(i) for i below `count`, in an order that does not depend on the number of threads.
pub fn sum<T: Sum + Send>(count: usize, term: impl Fn(usize) -> T + Sync) -> T {
    map(runs(count, RUN), |run| run.map(&term).sum::<T>()).into_iter().sum()
}

/// The greatest term(i) for i below `count`, and at least zero.
pub fn max(count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    map(runs(count, RUN), |run| run.map(&term).fold(0.0, f64::max)).into_iter().fold(0.0, f64::max)
}

/// The indices below `count`, ascending by keys of at most 96 bits. Those with equal keys keep their order.
pub fn sorted_order(count: usize, key: impl Fn(usize) -> u128 + Sync) -> Vec<u32> {
    fn sort(mut keyed: Vec<u128>) -> Vec<u32> {
        keyed.par_sort_unstable();
        keyed.iter().map(|&keyed| keyed as u32).collect()
    }
    sort(tabulate(count, |index| key(index) << 32 | index as u128))
}

/// A copy in the order of [`sorted_order`].
pub fn sorted<T: Clone + Send + Sync>(items: &[T], key: impl Fn(&T) -> u128 + Sync) -> Vec<T> {
    let order = sorted_order(items.len(), |index| key(&items[index]));
    tabulate(items.len(), |place| items[order[place] as usize].clone())
}

/// The key that orders by the first of up to three numbers, then by the second, and so on.
pub fn key<const N: usize>(numbers: [u32; N]) -> u128 {
    numbers.into_iter().fold(0, |key, number| key << 32 | u128::from(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loops_give_what_serial_ones_do_at_any_length() {
        for count in [0, 1, 63, 64, 65, RUN, 40 * RUN + 1] {
            let scrambled: Vec<u32> = (0..count as u32).map(|index| index.wrapping_mul(2_654_435_761) % 1000).collect();
            assert_eq!(tabulate(count, |index| scrambled[index]), scrambled);
            assert_eq!(filter(count, |index| index % 3 == 0), Vec::from_iter((0..count).step_by(3)));
            assert_eq!(sum(count, |index| index), (0..count).sum::<usize>());

            let [mut single, mut doubled] = [count, 2 * count].map(|length| vec![0; length]);
            update(&mut single, |index, item| *item = scrambled[index]);
            update_chunks(&mut doubled, 2, |index, pair| pair.fill(scrambled[index]));
            assert_eq!((single, doubled), (scrambled.clone(), flat_map(count, |index| [scrambled[index]; 2])));

            let mut order: Vec<u32> = (0..count as u32).collect();
            order.sort_by_key(|&index| scrambled[index as usize]);
            assert_eq!(sorted_order(count, |index| key([scrambled[index]])), order);
        }
    }
}
