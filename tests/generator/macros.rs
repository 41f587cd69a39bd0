macro_rules! tri { ($result:expr) => { match $result { Ok(value) => value, Err(error) => return Err(error) } }; }
macro_rules! backwards { ($first:expr, $second:expr) => {{ let second = $second; mix($first, second) }}; }
macro_rules! perhaps { ($value:expr) => { if log('?', 1) == 0 { $value } else { 4 } }; }
