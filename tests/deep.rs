//! `Deep` with ordinary derives.
#![cfg(feature = "segments")]

use cps::Deep;
use std::hash::{BuildHasher, RandomState};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Nest {
    End(u8),
    In(Deep<Nest>),
}

fn nest(end: u8) -> Nest {
    (0..100_000).fold(Nest::End(end), |inner, _| Nest::In(Deep::new(inner)))
}

#[test]
fn derived_traits_are_safe_at_any_depth() {
    let check = || {
        let (value, hasher) = (nest(1), RandomState::new());
        assert!(value == value.clone() && value < nest(2));
        assert!(
            hasher.hash_one(&value) == hasher.hash_one(nest(1))
                && hasher.hash_one(&value) != hasher.hash_one(nest(2))
        );
        assert_eq!(format!("{value:?}").len(), 400_006);
        #[cfg(feature = "serde")]
        {
            assert_eq!(serde_json::to_string(&value).unwrap().len(), 700_009);
            assert_eq!(
                serde_json::from_str::<Nest>(r#"{"In":{"End":3}}"#).unwrap(),
                Nest::In(Nest::End(3).into())
            );
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}
