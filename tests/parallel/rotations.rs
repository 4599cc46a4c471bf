//! Givens QR on several threads gives the bits of the adjacent order.

use orthofactor::givens::Kind;
use orthofactor::qr::{GivensQr, RotationOrder, Schedule};
use orthofactor::*;

use crate::in_each_pool;
use crate::support::*;

for_all_scalars!(pipeline_gives_the_same_bits_for_every_kind, both_schedules_give_the_same_bits);

fn compare<T: Scalar>((m, n): (usize, usize), kind: Kind, schedules: &[Schedule]) {
    let source = &mut Source::new(6);
    let (mut a, b) = (source.matrix::<T>(m, n), source.vector::<T>(m));
    // Zeros at the foot of a column need no rotation.
    (m - m / 8..m).for_each(|i| a[(i, 0)] = scalar(0.0));
    let weights: Vec<_> = (0..m).map(|i| real::<T>((i % 7) as f64)).collect();
    let answers = |qr: GivensQr<T>| (qr.r(), qr.solve(&b), qr.scale_range(), (n < 20).then(|| qr.q()));
    let serial = answers(GivensQr::weighted(&a, &weights, kind, RotationOrder::Adjacent).unwrap());
    in_each_pool(|| {
        for &schedule in schedules {
            let found = answers(GivensQr::par_weighted(&a, &weights, kind, schedule).unwrap());
            assert!(found == serial, "{m} × {n}, {kind:?}, {schedule:?}");
        }
    });
}

fn pipeline_gives_the_same_bits_for_every_kind<T: Scalar>() {
    // The last block is full with 1201 rows, and short with the others.
    for (k, &kind) in Kind::ALL.iter().enumerate() {
        compare::<T>((1195 + k, 9), kind, &[Schedule::Pipeline]);
    }
}

fn both_schedules_give_the_same_bits<T: Scalar>() {
    for shape in [(0, 2), (1, 1), (3, 5), (520, 261)] {
        compare::<T>(shape, Kind::TwoWay, &[Schedule::Pipeline, Schedule::SamehKuck]);
    }
}

#[test]
#[ignore = "takes seconds"]
fn large_square_and_wide_matrices_give_the_same_bits_for_every_kind() {
    for (k, &kind) in Kind::ALL.iter().enumerate() {
        compare::<f64>([(401, 401), (370, 500)][k % 2], kind, &[Schedule::Pipeline, Schedule::SamehKuck]);
    }
}

#[test]
fn errors_are_those_of_one_thread() {
    let mut a = Source::new(7).matrix::<f64>(1200, 9);
    for entry in [f64::NAN, f64::MAX] {
        (a[(700, 4)], a[(701, 4)], a[(702, 4)]) = (entry, entry, entry);
        let expected = GivensQr::new(&a, Kind::Ordinary, RotationOrder::Adjacent).unwrap_err();
        in_each_pool(|| {
            assert_eq!(GivensQr::par_new(&a, Kind::Ordinary, Schedule::Pipeline).unwrap_err(), expected)
        });
    }
}
