use super::channels::on_threads;
use super::{Address, Communicator, Halo, Launch};
use crate::algebra::noise;
use crate::error::{Error, ErrorKind, Result};

#[test]
fn collective_operations_give_every_rank_the_same() {
    for count in [1, 2, 3, 7, 8] {
        let found = on_threads(count, |ranks| {
            let rank = ranks.rank();
            assert_eq!(ranks.count(rank), count * (count - 1) / 2);
            assert_eq!(ranks.max([rank as f64, -1.0]), [count as f64 - 1.0, -1.0]);
            assert_eq!(ranks.first((rank >= 2).then_some(rank)), (count > 2).then_some(2));
            assert_eq!(ranks.all_gather(&vec![rank; rank]), Vec::from_iter((0..count).map(|rank| vec![rank; rank])));
            assert_eq!((ranks.placement().local_rank, ranks.placement().local_count), (rank, count));
            ranks.sum(noise(rank)).to_bits()
        });
        assert!(found.iter().all(|bits| *bits == found[0]));
    }
}

/// Each rank has one item, and ghosts of its two neighbours'.
fn ring(ranks: &Communicator) -> Halo {
    let next = |step: usize| Address { owner: ((ranks.rank() + step) % ranks.rank_count()) as u32, index: 0 };
    Halo::new(ranks, [(1, next(1)), (2, next(ranks.rank_count() - 1))])
}

#[test]
fn ghosts_follow_their_owners_and_owners_sum_their_ghosts() {
    on_threads(5, |ranks| {
        let (halo, rank) = (ring(&ranks), ranks.rank());
        let mut values = [rank, 9, 9];
        halo.refresh(&mut values);
        assert_eq!(values, [rank, (rank + 1) % 5, (rank + 4) % 5]);
        halo.merge(&mut values, |sum, value| *sum += value);
        assert_eq!(values, [rank, (rank + 1) % 5, (rank + 4) % 5].map(|value| 3 * value));
        let sparse = halo.merged(Vec::from_iter((rank == 0).then_some((1, 7))), |a, b| a + b);
        assert_eq!(sparse, [&[(1, 7)][..], &[(0, 7)], &[(2, 7)], &[], &[]][rank]);
    });
}

#[test]
fn errors_at_any_places_end_the_outermost_failed_scope_on_all_ranks() {
    const PLACES: usize = 6;
    for seed in 0..200 {
        // The place at which each of four ranks fails, if it gets there. Places 2 and 3 lie in an inner scope.
        let place_of = |rank: usize| ((noise(4 * seed + rank) + 1.0) * PLACES as f64) as usize;
        let outcomes = on_threads(4, |ranks| {
            let halo = ring(&ranks);
            let step = |place: usize| -> Result<()> {
                if place == place_of(ranks.rank()) {
                    return Err(Error::input(place.to_string()));
                }
                halo.refresh(&mut [0; 3]);
                Ok(())
            };
            let outcome = ranks.together(|| {
                (0..2).try_for_each(step)?;
                let inner = ranks.together(|| (2..4).try_for_each(step));
                (4..PLACES).try_for_each(step).map(|()| inner.is_ok())
            });
            assert_eq!(ranks.count(1), 4, "no message is left over");
            outcome.map_err(|error| (error.kind(), error.to_string()))
        });
        let fails_in = |places: &[usize]| (0..4).any(|rank| places.contains(&place_of(rank)));
        assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{seed}: {outcomes:?}");
        match &outcomes[0] {
            Ok(is_whole) => assert!(!fails_in(&[0, 1, 4, 5]) && *is_whole != fails_in(&[2, 3]), "{seed}"),
            Err((kind, place)) => assert!(*kind == ErrorKind::Input && "0145".contains(place), "{seed}: {place}"),
        }
    }
}

#[test]
fn a_panic_on_one_rank_leaves_none_waiting() {
    for outcome in on_threads(3, |ranks| ranks.together(|| Ok(ranks.count([1, 1][ranks.rank()])))) {
        assert!(outcome.is_err_and(|error| error.to_string().contains("rank 2")));
    }
}

#[test]
fn launchers_are_known_by_their_variables() {
    let launch = |text: &str| {
        Launch::of(|name| text.split(' ').find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.into())))
    };
    assert_eq!(launch("PMI_SIZE=4 PMI_RANK=3"), Some(Launch { rank: 3, rank_count: Some(4) }));
    assert_eq!(launch("PMIX_RANK=1"), Some(Launch { rank: 1, rank_count: None }));
    // A batch script is one process, however many tasks its job has.
    for alone in ["", "SLURM_NTASKS=8 SLURM_PROCID=0", "PMI_SIZE=1 PMI_RANK=0", "PMIX_RANK=1 SLIPFLOW_NO_MPI=1"] {
        assert_eq!(launch(alone), None, "{alone}");
    }
}
