//! `Recorded` and `Journal`.

use cps::{Inspect, Machine, Recorded, Status};

cps::cps! {
    #![cps(engine = "pinned")]
    #[cps(machine = start, yields = String, resumes = Option<u32>)]
    fn order(verb: &str, n: u32) -> u32 {
        if n == 0 { 0 } else { let below = order(verb, n - 1); below + suspend!(format!("{verb} {n}")).unwrap_or(100) }
    }
}

fn answered(
    count: usize,
) -> Recorded<impl Machine<String, Option<u32>, Output = u32>, String, Option<u32>> {
    let mut run = Recorded::new(start("price", 3));
    for answer in [Some(1), None, Some(3)].into_iter().take(count) {
        assert!(matches!(run.run_for(u64::MAX), Status::Yielded(_)));
        run.resume(answer);
    }
    run
}

#[test]
fn a_replay_stops_where_the_run_did() {
    let mut run = Recorded::new(start("price", 3));
    loop {
        let again = Recorded::replay(start("price", 3), run.journal().clone()).unwrap();
        assert_eq!((again.steps(), again.backtrace()), (run.steps(), run.backtrace()));
        assert_eq!((again.pending(), again.journal()), (run.pending(), run.journal()));
        if run.pending().is_some() {
            run.resume(Some(2));
        } else if let Status::Done(result) = run.run_for(1) {
            let again = Recorded::replay(start("price", 3), run.journal().clone()).unwrap();
            return assert_eq!((again.run(), result), (6, 6));
        }
    }
}

#[test]
fn a_replay_says_where_the_code_differs() {
    let mut run = answered(3);
    let fault = |verb, n, run: &Recorded<_, _, _>| {
        Recorded::replay(start(verb, n), run.journal().clone()).unwrap_err().to_string()
    };
    let start = "after 0 yields that agree, the machine yields \"stock 1\" where the journal has \"price 1\"";
    assert_eq!(fault("stock", 3, &run), start);
    assert!(fault("price", 2, &run).starts_with("after 2 yields that agree, the machine finishes"));
    assert_eq!(run.run_for(u64::MAX), Status::Done(104));
    assert!(fault("price", 4, &run).ends_with("\"price 4\" where the journal has finished"));
}

#[cfg(feature = "serde")]
mod stored {
    use super::*;

    type Journal = cps::Journal<String, Option<u32>>;
    const JSON: &str = include_str!("../saved/journal-version-1.json");
    const POSTCARD: &[u8] = include_bytes!("../saved/journal-version-1.postcard");

    #[test]
    fn version_1_is_read() {
        let mut run = answered(2);
        let _ = run.run_for(u64::MAX);
        assert_eq!(serde_json::from_str::<Journal>(JSON).unwrap(), *run.journal());
        assert_eq!(postcard::from_bytes::<Journal>(POSTCARD).unwrap(), *run.journal());
        assert_eq!(serde_json::to_string(run.journal()).unwrap(), JSON.trim());
    }

    #[test]
    fn a_malformed_journal_is_an_error() {
        assert!(
            (0..POSTCARD.len())
                .all(|end| postcard::from_bytes::<Journal>(&POSTCARD[..end]).is_err())
        );
        let changes = [
            ("\"format_version\":1", "\"format_version\":2", "format version 2"),
            (",{\"yielded\":\"price 3\"}", "", "4 of 5 events"),
            ("{\"resumed\":1}", "{\"yielded\":\"price 2\"}", "take turns"),
            ("{\"yielded\":\"price 1\"}", "{\"resumed\":1}", "take turns"),
            ("\"stopped\"", "\"finished\"", "take turns"),
            ("\"length\":5", "\"length\":5,\"length\":5", "duplicate"),
        ];
        for (old, new, fault) in changes {
            let error = serde_json::from_str::<Journal>(&JSON.replace(old, new)).unwrap_err();
            assert!(error.to_string().contains(fault), "{error}");
        }
    }

    #[test]
    fn no_changed_byte_makes_a_replay_panic() {
        let mut replayed = 0;
        for (at, byte) in (0..POSTCARD.len()).flat_map(|at| (0..6).map(move |byte| (at, byte))) {
            let mut bytes = POSTCARD.to_vec();
            bytes[at] = byte;
            let journal = postcard::from_bytes::<Journal>(&bytes).ok();
            replayed += journal
                .map_or(0, |all| usize::from(Recorded::replay(start("price", 3), all).is_ok()));
        }
        assert!(replayed > 0);
    }
}
