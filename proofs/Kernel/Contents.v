(** The world that expressions read and system calls change, and what is known of its content. Follows [cell.rs]. *)
From Lockstep Require Export Arithmetic.
Local Open Scope Z_scope.

(** What identifies an opaque operator or an action across the two programs. *)
Class keys := { key : Type; key_eq : forall a b : key, {a = b} + {a <> b} }.

Definition region := positive.

Inductive writes := Nothing | Only (r : region) | Everything.

Definition disturbs (w : writes) (reads : option region) :=
  match w, reads with Only r, Some r' => Pos.eqb r r' | Everything, Some _ => true | _, _ => false end.

Section Contents.
  Context {K : keys}.

  (** What one load or store touches: [len] bytes that start [offset] past its address; or a global or a field. *)
  Inductive spot := Bytes (memory : key) (offset len coding : Z) | Slot (name : key) (has_address : bool).

  Record opaque :=
    Opaque { opaque_key : key; arity : nat; can_fail : bool; reads : option region; loaded : option spot }.
  Record action := Action { action_key : key; action_writes : writes; stored : option spot }.

  (** A spot at an address, which is zero if it has none. *)
  Definition access : Type := region * spot * Z.
  Definition region_of_access (p : access) := fst (fst p).

  Definition spot_eq (a b : spot) : {a = b} + {a <> b}.
  Proof. decide equality; auto using key_eq, Z.eq_dec, bool_dec. Defined.

  Definition access_eq (a b : access) : {a = b} + {a <> b}.
  Proof. decide equality; [apply Z.eq_dec | decide equality; [apply spot_eq | apply Pos.eq_dec]]. Defined.

  Definition is_slot s := match s with Slot _ _ => true | Bytes _ _ _ _ => false end.

  Section Accesses.
    (** Numbers, or symbols for them. *)
    Context {X : Type} (zero : X) (is_natural : X -> bool).

    Definition access_among (r : option region) (s : option spot) (operands : list X) :=
      match r, s with
      | Some r, Some s => if is_slot s || is_natural (hd zero operands) then Some (r, s, hd zero operands) else None
      | _, _ => None
      end.

    (** Where a store goes, and its value. *)
    Definition store_among a (operands : list X) :=
      match action_writes a, stored a, operands with
      | Only r, Some s, x :: rest =>
          if Nat.eqb (length rest) (match s with Slot _ false => 0 | _ => 1 end)
          then option_map (fun p => (p, x)) (access_among (Some r) (Some s) rest) else None
      | _, _, _ => None
      end.
  End Accesses.

  Definition load_of o vs : option access := access_among 0 (Z.leb 0) (reads o) (loaded o) vs.
  Definition store_of a vs : option (access * Z) := store_among 0 (Z.leb 0) a vs.

  (** Bytes that differ modulo [2 ^ 32] differ. Two memories may be one. *)
  Definition apart (p q : access) :=
    match p, q with
    | (_, Slot a _, _), (_, Slot b _, _) => if key_eq a b then false else true
    | (_, Bytes memory offset len _, x), (_, Bytes memory' offset' len' _, y) =>
        (if key_eq memory memory' then 0 <? len else false) &&
        (len <=? wrap W32 (y + offset' - (x + offset))) && (len' <=? wrap W32 (x + offset - (y + offset')))
    | _, _ => false
    end.

  (** The kind of what a load gives back of a store, if it gives back all of that. *)
  Definition loaded_kind s : option kind :=
    match s with
    | Slot _ _ => Some None
    | Bytes _ _ len coding =>
        if coding <? 0 then None else if len =? 4 then Some (Some W32) else if len =? 8 then Some (Some W64) else None
    end.

  Record world := World {
    (** What each opaque operator gives. [None] is failure. *)
    answers :> opaque -> list Z -> option Z;
    (** Storing this value there would neither trap nor change anything. *)
    has : access -> Z -> Prop;
    (** What they would give after that store. *)
    foresees : access -> Z -> opaque -> list Z -> option Z
  }.

  Definition changes_only (ws : writes) (w w' : world) :=
    (forall o vs, disturbs ws (reads o) = false -> w' o vs = w o vs) /\
    (forall p x, disturbs ws (Some (region_of_access p)) = false -> has w p x -> has w' p x).

  (** What an operator must give once [x] is stored at [p], if that is known. *)
  Definition forced (w : world) (p : access) x o vs : option (option Z) :=
    if disturbs (Only (region_of_access p)) (reads o) then
      match load_of o vs with
      | Some q =>
          if apart p q then Some (w o vs)
          else if access_eq q p then option_map (fun k => Some (fit k x)) (loaded_kind (snd (fst p))) else None
      | None => None
      end
    else Some (w o vs).

  Definition store_effect p x (w w' : world) :=
    has w' p x /\ (forall q y, apart p q = true -> has w q y -> has w' q y) /\
    forall o vs answer, forced w p x o vs = Some answer -> w' o vs = answer.

  (** The worlds that a system call can lead to, if it returns. *)
  Definition can_follow a vs w w' :=
    changes_only (action_writes a) w w' /\ forall p x, store_of a vs = Some (p, x) -> store_effect p x w w'.

  Definition after_store (w : world) p x :=
    World (fun o vs => match forced w p x o vs with Some answer => answer | None => foresees w p x o vs end)
      (fun _ _ => True) (foresees w).

  Lemma apart_from_itself p : apart p p = false.
  Proof.
    destruct p as [[r [memory offset len coding | name ?]] x]; unfold apart; [|now destruct (key_eq name name)].
    rewrite Z.sub_diag. change (wrap W32 0) with 0. destruct (key_eq memory memory); [|reflexivity].
    destruct (Z.ltb_spec 0 len), (Z.leb_spec len 0); try reflexivity. lia.
  Qed.

  Lemma load_reads o vs p : load_of o vs = Some p -> reads o = Some (region_of_access p).
  Proof.
    unfold load_of, access_among. destruct (reads o), (loaded o); try discriminate.
    now destruct (_ || _); intros [= <-].
  Qed.

  Lemma store_writes a vs p x : store_of a vs = Some (p, x) -> action_writes a = Only (region_of_access p).
  Proof.
    unfold store_of, store_among, access_among. destruct (action_writes a), (stored a), vs; try discriminate.
    destruct (Nat.eqb _ _); [destruct (_ || _)|]; now intros [= <- _].
  Qed.

  Lemma no_store a vs : stored a = None -> store_of a vs = None.
  Proof. unfold store_of, store_among. intros ->. now destruct (action_writes a). Qed.

  Lemma after_store_follows a vs p x w : store_of a vs = Some (p, x) -> can_follow a vs w (after_store w p x).
  Proof.
    intros Store. split; [rewrite (store_writes _ _ _ _ Store) | rewrite Store; intros ? ? [= <- <-]].
    - split; [|easy]. intros o us Kept. cbn [answers after_store]. unfold forced. now rewrite Kept.
    - repeat split. intros o us answer Forced. cbn [answers after_store]. now rewrite Forced.
  Qed.

  Lemma something_follows a vs w : exists w', can_follow a vs w w'.
  Proof.
    destruct (store_of a vs) as [[p x]|] eqn:Store; [eauto using after_store_follows|].
    exists w. split; [now split | now rewrite Store].
  Qed.
End Contents.
