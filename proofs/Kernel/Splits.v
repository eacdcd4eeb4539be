(** Sim-Cond: the cases that a path splits into, and that they cover every value. Follows [split.rs]. *)
From Lockstep Require Export StepsProof.
Local Open Scope Z_scope.

Definition switch : Type := list point * point.
Definition arm (s : switch) := pick (fst s) (snd s).

(** A side's undecided condition, and its many-way conditional if that is what tests it. *)
Definition question : Type := option (symbol * option switch).

(** What holds in a case, and where the sides go that it moves. *)
Definition case : Type := decision * both (option point).

Definition no_arms : both (option point) := Both None None.

(** The index that also serves all greater ones. It is not zero. *)
Definition last_index (s : option switch) := Nat.max 1 (match s with Some s => length (fst s) | None => 0 end).
Definition indices last := map Z.of_nat (seq 0 (S last)).

Definition bears_on index condition :=
  same (fst (base_and_offset (fst (fst (comparison (fst (tested condition))))))) (fst (base_and_offset index)).

Definition range_of index first last :=
  let (subject, offset) := base_and_offset index in Range subject (wrap W32 (first - offset)) (last - first).

(** A many-way conditional whose index the other side tests in another way goes one index at a time. *)
Definition by_index (questions : both question) side : option (list case) :=
  match on side questions, on (other side) questions with
  | Some (index, Some s), Some (condition, other_switch) =>
      if fits W32 index && bears_on index condition && (if other_switch then negb (same condition index) else true) then
        let last := last_index (Some s) in
        let case i :=
          (Within (range_of index i (if i =? Z.of_nat last then all_ones W32 else i)),
            put side (Some (arm s i)) no_arms) in
        Some (map case (indices last))
      else None
  | _, _ => None
  end.

Definition outcome_eq (a b : bool * both (option point)) : {a = b} + {a <> b}.
Proof. repeat (apply Pos.eq_dec || decide equality). Defined.

Section Splits.
  Context {K : keys}.

  (** Every side that switches on this very index takes the arm for the same case. An arm that several
      indices share knows only whether they are zero. *)
  Definition by_arm st (questions : both question) index : list case :=
    let switch side :=
      match on side questions with Some (own, s) => if same own index then s else None | None => None end in
    let outcome i :=
      (nonzero i, Both (option_map (fun s => arm s i) (switch Left)) (option_map (fun s => arm s i) (switch Right))) in
    let is_possible (outcome : bool * _) :=
      match truth st index with Some b => Bool.eqb b (fst outcome) | None => true end in
    map (fun outcome => (Truth index (fst outcome), snd outcome))
      (filter is_possible
        (nodup outcome_eq (map outcome (indices (Nat.max (last_index (switch Left)) (last_index (switch Right))))))).

  Definition split st (questions : both question) : option (list case) :=
    or_else (by_index questions Left) (or_else (by_index questions Right)
      match or_else (on_left questions) (on_right questions) with
      | Some (condition, None) => Some [(Truth condition true, no_arms); (Truth condition false, no_arms)]
      | Some (index, Some _) => Some (by_arm st questions index)
      | None => None
      end).

  (** * Soundness *)

  Lemma index_for v last :
    (1 <= last)%nat -> exists i, In i (indices last) /\ nonzero i = nonzero v /\
      (i = v \/ i = Z.of_nat last /\ (v < 0 \/ i <= v)) /\ forall s, (length (fst s) <= last)%nat -> arm s i = arm s v.
  Proof.
    intros Positive. assert (Listed : forall i, 0 <= i <= Z.of_nat last -> In i (indices last)).
    { intros i ?. apply in_map_iff. exists (Z.to_nat i). rewrite in_seq. lia. }
    assert (0 <= v <= Z.of_nat last \/ (v < 0 \/ Z.of_nat last <= v)) as [|] by lia; [exists v; auto|].
    exists (Z.of_nat last). repeat split; [apply Listed; lia | arithmetic | auto |].
    intros s ?. unfold arm. rewrite !pick_beyond; auto; lia.
  Qed.

  Variables (st : path) (r : run) (F : valuation -> Prop) (questions : both question) (values : both Z).
  Hypothesis described : describes st r F.
  Hypothesis asked : forall side s switch ρ, on side questions = Some (s, switch) -> F ρ -> ⟦s⟧ρ = on side values.

  Definition is_actual (c : case) :=
    (forall ρ, F ρ -> is_true_of ρ (fst c)) /\
    forall side next, on side (snd c) = Some next ->
      exists index s, on side questions = Some (index, Some s) /\ arm s (on side values) = next.

  Lemma by_index_sound side cases : by_index questions side = Some cases -> Exists is_actual cases.
  Proof.
    unfold by_index. destruct (on side questions) as [[index [s|]]|] eqn:Asks; try discriminate.
    destruct (on (other side) questions) as [[]|]; [|discriminate].
    destruct (fits W32 index) eqn:Fits; [|discriminate]. destruct (_ && _); [|discriminate].
    destruct (index_for (on side values) (last_index (Some s))) as (i & Listed & _ & Covers & Arm);
      [apply Nat.le_max_l|].
    apply in_map_iff in Listed as Natural. destruct Natural as (n & Natural & _).
    revert Covers Listed. generalize (indices (last_index (Some s))) (Z.of_nat (last_index (Some s))).
    intros all last Covers Listed [= <-]. apply Exists_exists. eexists. split; [apply in_map, Listed|].
    split; cbn [fst snd].
    - intros ρ HF. apply (fits_sound (named ρ)) in Fits. generalize (base_and_offset_sound (named ρ) index).
      rewrite (asked _ _ _ _ Asks HF) in *. unfold range_of. destruct (base_and_offset index). cbn [is_true_of].
      unfold inside. cbn [subject first more fst snd]. intros. change 4294967295 with (all_ones W32).
      clear Arm Listed described asked. arithmetic.
    - intros side' next Moves.
      assert (side' = side /\ arm s i = next) as [-> <-] by (destruct side, side'; now inversion Moves).
      exists index, s. rewrite Arm by apply Nat.le_max_r. auto.
  Qed.

  Lemma by_arm_sound side index s : on side questions = Some (index, s) -> Exists is_actual (by_arm st questions index).
  Proof.
    intros Asks. unfold by_arm.
    set (switch side := match on side questions with Some (own, s) => if same own index then s else None
      | None => None end).
    fold (switch Left) (switch Right). set (last := Nat.max _ _).
    destruct (index_for (on side values) last) as (i & Listed & Truth & _ & Arm); [unfold last, last_index; lia|].
    apply Exists_exists. eexists.
    split; [apply in_map, filter_In; split; [apply nodup_In, in_map, Listed|] | split]; cbn [fst snd].
    - destruct (truth st index) eqn:Known; [|reflexivity]. apply (describes_conclude _ described). intros ρ Holds HF.
      rewrite <- (truth_sound Holds Known), (asked _ _ _ _ Asks HF), Truth. apply eqb_reflx.
    - intros ρ HF. cbn. now rewrite (asked _ _ _ _ Asks HF).
    - intros side' next Moves.
      assert (Long : (last_index (switch side') <= last)%nat) by (unfold last; destruct side'; lia).
      assert (Moves' : option_map (fun s => arm s i) (switch side') = Some next) by now destruct side'.
      revert Long Moves'. unfold switch. destruct (on side' questions) as [[own s']|] eqn:Asks'; [|discriminate].
      destruct (same own index) eqn:Same, s' as [s'|]; intros Long [= <-]. apply same_eq in Same as ->.
      exists index, s'. split; [reflexivity|]. rewrite Arm by (unfold last_index in Long; lia). f_equal.
      apply (describes_conclude _ described). intros ρ _ HF.
      now rewrite <- (asked _ _ _ _ Asks HF), <- (asked _ _ _ _ Asks' HF).
  Qed.

  Theorem split_sound cases : split st questions = Some cases -> Exists is_actual cases.
  Proof.
    unfold split. destruct (by_index questions Left) eqn:L; [intros [= <-]; exact (by_index_sound _ _ L)|].
    destruct (by_index questions Right) eqn:R; [intros [= <-]; exact (by_index_sound _ _ R)|]. cbn [or_else].
    destruct (or_else _ _) as [[condition s]|] eqn:First; [|discriminate].
    assert (exists side, on side questions = Some (condition, s)) as [side Asks].
    { destruct (on_left questions) eqn:?; [exists Left | exists Right]; cbn in *; congruence. }
    destruct s; intros [= <-]; [exact (by_arm_sound _ _ _ Asks)|].
    assert (is_actual (Truth condition (nonzero (on side values)), no_arms)).
    { split; [intros ρ HF; cbn; now rewrite (asked _ _ _ _ Asks HF) | now intros []]. }
    destruct (nonzero _); auto.
  Qed.
End Splits.
