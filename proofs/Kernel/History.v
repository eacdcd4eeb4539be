(** The system calls on a path, and what a load finds when it looks back through them. Follows [world.rs]. *)
From Lockstep Require Export NormalFormProof Contents.
Local Open Scope Z_scope.

(** The address modulo [2 ^ 32], as a base and a constant that is added to it. *)
Fixpoint address_parts (depth : nat) s : symbol * Z :=
  match s, depth with
  | Constant z, _ => (Constant 0, z)
  | Apply Add _ base (Constant c), S depth => (fst (address_parts depth base), snd (address_parts depth base) + c)
  | Apply ExtendU _ narrow _, S depth => address_parts depth narrow
  | _, _ => (s, 0)
  end.

Lemma address_parts_sound named depth : forall s,
  wrap W32 (denote named s) = wrap W32 (denote named (fst (address_parts depth s)) + snd (address_parts depth s)).
Proof.
  assert (Twice : forall w z, wrap W32 (wrap w z) = wrap W32 z) by (intros; arithmetic).
  assert (Sum : forall a b, wrap W32 (a + b) = wrap W32 (wrap W32 a + wrap W32 b))
    by (intros; rewrite !wrap_mod; apply Zplus_mod).
  induction depth as [|depth IH]; intros s;
    assert (Plain : wrap W32 (denote named s) = wrap W32 (denote named s + 0)) by (now rewrite Z.add_0_r);
    destruct s as [| | [] w a b |]; try exact Plain; try reflexivity; try (destruct b; try exact Plain);
    cbn [address_parts fst snd denote]; unfold compute; cbn [exact result_width]; rewrite ?Twice; try apply IH.
  now rewrite Sum, !Twice, IH, <- Sum, Z.add_assoc.
Qed.

Section History.
  Context {K : keys}.

  Definition symbolic_access : Type := region * spot * symbol.
  Definition symbolic_load o ss : option symbolic_access :=
    access_among (Constant 0) (fits W64) (reads o) (loaded o) ss.
  Definition symbolic_store a ss : option (symbolic_access * symbol) := store_among (Constant 0) (fits W64) a ss.

  Definition same_access (p q : symbolic_access) :=
    Pos.eqb (fst (fst p)) (fst (fst q)) && (if spot_eq (snd (fst p)) (snd (fst q)) then same (snd p) (snd q)
      else false).

  Definition are_apart (p q : symbolic_access) :=
    let (a, b) := (address_parts 3 (snd p), address_parts 3 (snd q)) in
    (is_slot (snd (fst p)) || same (fst a) (fst b)) && apart (fst p, snd a) (fst q, snd b).

  (** What a system call may change; the name for its reply and the world after it; and what it stores. *)
  Definition past_call : Type := writes * positive * option (symbolic_access * symbol).

  Definition first_epoch := 1%positive.
  Definition latest (calls : list past_call) := match calls with [] => first_epoch | (_, name, _) :: _ => name end.

  (** The last of [calls] that may have changed a region. *)
  Fixpoint epoch (calls : list past_call) reads :=
    match calls with
    | [] => first_epoch
    | (ws, name, _) :: calls => if disturbs ws reads then name else epoch calls reads
    end.

  (** The last that may have changed [p], and the value if that stored one there. *)
  Fixpoint look_back (calls : list past_call) (p : symbolic_access) : positive * option symbol :=
    match calls with
    | [] => (first_epoch, None)
    | (ws, name, store) :: calls =>
        if disturbs ws (Some (fst (fst p))) then
          match store with
          | Some (q, x) =>
              if same_access q p then (name, Some x) else if are_apart q p then look_back calls p else (name, None)
          | None => (name, None)
          end
        else look_back calls p
    end.

  (** * Soundness *)

  (** What each name stands for: values, none if it fails; and for a system call, a world. *)
  Definition valuation := positive -> list Z * world.
  Definition named (ρ : valuation) name := fst (ρ name).

  Variable ρ : valuation.
  Notation value := (denote (named ρ)).
  Notation world_at name := (snd (ρ name)).

  Definition access_in (p : symbolic_access) : access := (fst p, value (snd p)).

  Fixpoint recorded (calls : list past_call) :=
    match calls with
    | [] => True
    | (ws, name, store) :: calls =>
        changes_only ws (world_at (latest calls)) (world_at name) /\ recorded calls /\
        forall p x, store = Some (p, x) ->
          store_effect (access_in p) (value x) (world_at (latest calls)) (world_at name)
    end.

  Lemma symbolic_access_sound r s ss p :
    access_among (Constant 0) (fits W64) r s ss = Some p ->
    access_among 0 (Z.leb 0) r s (map value ss) = Some (access_in p).
  Proof.
    unfold access_among. destruct r as [r|], s as [s|]; try discriminate.
    replace (hd 0 (map value ss)) with (value (hd (Constant 0) ss)) by now destruct ss.
    destruct (is_slot s); [now intros [= <-]|]. cbn [orb]. destruct (fits W64 _) eqn:Fits; intros [= <-].
    now apply (fits_sound (named ρ)) in Fits as [->%Z.leb_le _].
  Qed.

  Lemma symbolic_store_sound a ss p x :
    symbolic_store a ss = Some (p, x) -> store_of a (map value ss) = Some (access_in p, value x).
  Proof.
    unfold symbolic_store, store_of, store_among. destruct (action_writes a), (stored a), ss; try discriminate.
    cbn [map]. rewrite map_length. destruct (Nat.eqb _ _); [|discriminate].
    destruct (access_among (Constant 0) _ _ _ _) eqn:Access; intros [= -> ->].
    now rewrite (symbolic_access_sound _ _ _ _ Access).
  Qed.

  Lemma same_access_eq p q : same_access p q = true -> p = q.
  Proof.
    destruct p as [[r s] a], q as [[r' s'] b]. unfold same_access. cbn [fst snd]. intros [->%Pos.eqb_eq H]%andb_prop.
    destruct (spot_eq s s') as [->|]; [now apply same_eq in H as -> | discriminate].
  Qed.

  Lemma are_apart_sound p q : are_apart p q = true -> apart (access_in p) (access_in q) = true.
  Proof.
    destruct p as [[r s] a], q as [[r' s'] b]. unfold are_apart, access_in. cbn [fst snd].
    generalize (address_parts_sound (named ρ) 3 a) (address_parts_sound (named ρ) 3 b).
    destruct (address_parts 3 a) as [base c], (address_parts 3 b) as [base' d]. cbn [fst snd].
    intros A B [Same Apart]%andb_prop. destruct s as [? offset ? ?|], s' as [? offset' ? ?|]; try exact Apart.
    apply same_eq in Same as <-. revert A B Apart. generalize (value a) (value b) (value base). intros x y z A B.
    assert (Distance : forall x y c d i j, wrap W32 x = wrap W32 (z + c) -> wrap W32 y = wrap W32 (z + d) ->
                         wrap W32 (y + j - (x + i)) = wrap W32 (d + j - (c + i))) by (clear; intros; arithmetic).
    unfold apart. now rewrite (Distance _ _ _ _ _ _ A B), (Distance _ _ _ _ _ _ B A).
  Qed.

  Lemma epoch_sound calls o vs : recorded calls -> world_at (epoch calls (reads o)) o vs = world_at (latest calls) o vs.
  Proof.
    induction calls as [|[[ws name] store] calls IH]; [reflexivity|]. intros ([Kept _] & Earlier & _).
    cbn [epoch latest].
    destruct (disturbs ws (reads o)) eqn:?; [reflexivity | rewrite Kept; auto].
  Qed.

  Lemma apart_kept p q x w w' o vs :
    store_effect q x w w' -> apart q p = true -> load_of o vs = Some p -> w' o vs = w o vs.
  Proof.
    intros (_ & _ & Forced) Apart Load. apply Forced. unfold forced. rewrite Load, Apart. now destruct (disturbs _ _).
  Qed.

  Lemma look_back_epoch calls p o vs :
    recorded calls -> load_of o vs = Some (access_in p) ->
    world_at (fst (look_back calls p)) o vs = world_at (latest calls) o vs.
  Proof.
    intros Recorded Load. induction calls as [|[[ws name] store] calls IH]; [reflexivity|].
    destruct Recorded as ([Kept _] & Earlier%IH & Store). cbn [look_back latest]. destruct (disturbs ws _) eqn:Disturbs.
    - destruct store as [[q x]|]; [|reflexivity]. destruct (same_access q p); [reflexivity|].
      destruct (are_apart q p) eqn:Apart; [|reflexivity].
      now rewrite (apart_kept _ _ _ _ _ _ _ (Store _ _ eq_refl) (are_apart_sound _ _ Apart) Load).
    - rewrite Kept; [exact Earlier | now rewrite (load_reads _ _ _ Load)].
  Qed.

  Lemma look_back_stored calls p x :
    recorded calls -> snd (look_back calls p) = Some x ->
    has (world_at (latest calls)) (access_in p) (value x) /\
    forall o vs k, load_of o vs = Some (access_in p) -> loaded_kind (snd (fst p)) = Some k ->
      world_at (fst (look_back calls p)) o vs = Some (fit k (value x)).
  Proof.
    induction calls as [|[[ws name] store] calls IH]; [discriminate|]. intros ([_ Kept] & Earlier & Store).
    specialize (IH Earlier). cbn [look_back latest]. destruct (disturbs ws _) eqn:Disturbs.
    2: { intros []%IH. split; [apply Kept|]; assumption. }
    destruct store as [[q y]|]; [|discriminate]. destruct (Store _ _ eq_refl) as (Has & Others & Forced).
    destruct (same_access q p) eqn:Same; [|destruct (are_apart q p) eqn:Apart; [|discriminate]].
    - apply same_access_eq in Same as ->. intros [= ->]. split; [exact Has|]. intros o vs k Load Kind. apply Forced.
      unfold forced. rewrite (load_reads _ _ _ Load), Load, apart_from_itself. cbn [disturbs]. rewrite Pos.eqb_refl.
      destruct (access_eq _ _); [|easy]. cbn [access_in fst]. now rewrite Kind.
    - intros []%IH. auto using are_apart_sound.
  Qed.
End History.
