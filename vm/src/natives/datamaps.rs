//! The methods of data maps, and making one from keys that are computed.

use super::Fallible;
use super::arrays::StringList;
use crate::array::ListRef;
use crate::datamap::DataMap;
use crate::native::{Word, natives};
use crate::string::Str;
use crate::thread::Thread;
use crate::value::Value;

natives! {
    "DataMap.Get/1" [Nothing] => |thread: &mut Thread, map: DataMap, key: Str| map.get_text(thread.vm(), &key.to_str()),
    "DataMap.Has/1" [Nothing] => |thread: &mut Thread, map: DataMap, key: Str| {
        map.get_text(thread.vm(), &key.to_str()).is_some()
    },
    "DataMap.Keys/0" [Nothing] => keys,
    "DataMap.Length/0" [Nothing] => |_: &mut Thread, map: DataMap| map.len() as i64,
    "DataMapOf/2" => data_map_of,
}

fn keys(thread: &mut Thread, map: DataMap) -> Fallible<ListRef> {
    let vm = thread.vm();
    StringList::of(thread, (0..map.len()).map(|index| map.key_at(vm, index)))
}

/// No other thread has the two lists, of which the first holds strings.
fn data_map_of(thread: &mut Thread, keys: ListRef, values: ListRef) -> Fallible<DataMap> {
    let word = |list: ListRef, index| list.buffer().get_raw(index).map(Value::from_bits);
    let entry = |index| Some((word(keys, index)?.as_str()?.to_str(), word(values, index)?));
    let entries: Vec<_> = (0..keys.len()).filter_map(entry).collect();
    let map = DataMap::from_entries(thread, &entries)?;
    [keys, values].iter().for_each(|list| list.object().keep_alive());
    Ok(map)
}

impl Word for DataMap {
    fn from_word(word: u64) -> Self {
        DataMap::of(Value::from_bits(word)).expect("declared as a data map")
    }

    fn into_word(self) -> u64 {
        self.value().bits()
    }
}
