(* The other half of identities.rs. *)
#[local] Instance no_keys : keys := {| key := bool; key_eq := bool_dec |}.

(* Symbols are numbered in the order in which they turn up. *)
Record tally := Tally { so_far : path; numbers : PositiveMap.t Z; count : Z; digest : Z }.

Definition mix digest code := Z.land (31 * digest + code) 4294967295.

Definition apply_and_note op w a '(Tally st numbers count digest) b :=
  match apply_integer st Left op w a b with
  | None => Tally st numbers count (mix digest 0)
  | Some (st, s) =>
      let (st, name) := intern st (Computed s) in
      let kind := if known_to_trap op w a b then 1 else 2 in
      match PositiveMap.find name numbers with
      | Some number => Tally st numbers count (mix digest (2 * number + kind))
      | None => Tally st (PositiveMap.add name count numbers) (count + 1) (mix digest (2 * count + kind))
      end
  end.

(* The digest after each operator and first operand. *)
Definition digests w (operators : list operator) (operands : list token) : list Z :=
  match evaluate_symbols blank Left (rev operands) with
  | Some (st, last_first) =>
      let values := rev last_first in
      let row '(before, found) '(op, a) :=
        let after := fold_left (apply_and_note op w a) (if is_unary op then [a] else values) before in
        (after, digest after :: found) in
      rev (snd (fold_left row (list_prod operators values) (Tally st (PositiveMap.empty Z) 0 0, [])))
  | None => []
  end.
