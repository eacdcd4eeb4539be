(** Each symbol has the value of what it was made from. *)
From Coq Require Import Lia.
From Lockstep Require Export Symbols.

(** What the symbols made so far stand for on one run. [Some None] is an operator that failed; as an
    operand it counts as zero. *)
Definition interpretation := symbol -> option (option int).
Definition or_zero (o : option int) := match o with Some v => v | None => zero end.
Definition means (I : interpretation) s v := exists o, I s = Some o /\ or_zero o = v.
Definition extends (I J : interpretation) := forall s o, I s = Some o -> J s = Some o.

Definition denotes I x (o : option int) :=
  match x with
  | Constant c => o = Some c
  | Apply op a b => exists v w, means I a v /\ means I b w /\ o = evaluate op v w
  end.

Record models (I : interpretation) T : Prop := {
  models_fresh : forall s, (fresh T <= s)%positive -> I s = None;
  models_entries : forall s x, Map.find s (entries T) = Some x -> exists o, I s = Some o /\ denotes I x o
}.

Lemma extends_refl I : extends I I.
Proof. easy. Qed.

Lemma extends_trans I J K : extends I J -> extends J K -> extends I K.
Proof. unfold extends. auto. Qed.

Lemma means_extends I J s v : extends I J -> means I s v -> means J s v.
Proof. intros H (o & ? & ?). exists o. auto. Qed.

Lemma means_unique I s v w : means I s v -> means I s w -> v = w.
Proof. intros (? & ? & ?) (? & ? & ?). congruence. Qed.

Lemma denotes_extends I J x o : extends I J -> denotes I x o -> denotes J x o.
Proof. destruct x; cbn; [auto|]. intros H (v & w & ? & ? & ?). eauto 7 using means_extends. Qed.

Lemma denotes_unique I x o o' : denotes I x o -> denotes I x o' -> o = o'.
Proof.
  destruct x; cbn; [congruence|]. intros (v & w & Hv & Hw & ->) (v' & w' & Hv' & Hw' & ->).
  now rewrite (means_unique _ _ _ _ Hv Hv'), (means_unique _ _ _ _ Hw Hw').
Qed.

Lemma no_symbols_sound : models (fun _ => None) no_symbols.
Proof. split; [easy|]. intros s x. cbn. now rewrite Map.gempty. Qed.

(** The new table has a model that extends [I], and the symbol has this value or failure in it. *)
Definition makes I (made : symbols * symbol) o :=
  exists J, extends I J /\ models J (fst made) /\ J (snd made) = Some o.
Definition yields I (made : symbols * symbol) v :=
  exists J, extends I J /\ models J (fst made) /\ means J (snd made) v.

Lemma makes_yields I made v : makes I made (Some v) -> yields I made v.
Proof. intros (J & ? & ? & ?). exists J. unfold means. eauto. Qed.

Lemma allocate_sound I T o entries' buckets' :
  models I T ->
  (forall s x, Map.find s entries' = Some x -> Map.find s (entries T) = Some x \/ s = fresh T /\ denotes I x o) ->
  makes I ({| fresh := Pos.succ (fresh T); entries := entries'; buckets := buckets' |}, fresh T) o.
Proof.
  intros [Fresh Entries] New. set (J s := if Pos.eqb s (fresh T) then Some o else I s).
  assert (Ext : extends I J).
  { intros s o' H. unfold J. destruct (Pos.eqb_spec s (fresh T)); [now rewrite Fresh in H by lia | exact H]. }
  assert (J (fresh T) = Some o) by (unfold J; now rewrite Pos.eqb_refl).
  exists J. repeat split; auto; cbn.
  - intros s ?. unfold J. destruct (Pos.eqb_spec s (fresh T)); [lia | apply Fresh; lia].
  - intros s x [(? & ? & ?)%Entries | [-> ?]]%New; eauto using denotes_extends.
Qed.

Lemma unknown_sound I T v : models I T -> yields I (unknown T) v.
Proof. intros. apply makes_yields, allocate_sound; auto. Qed.

Lemma application_eqb_eq x y : application_eqb x y = true -> x = y.
Proof.
  destruct x, y; cbn; try discriminate; [now intros ->%int_eqb_eq|].
  now intros [[->%operator_eqb_eq ->%Pos.eqb_eq]%andb_prop ->%Pos.eqb_eq]%andb_prop.
Qed.

Lemma intern_sound I T x o : models I T -> denotes I x o -> makes I (intern T x) o.
Proof.
  intros M D. unfold intern. destruct (find _ _) as [s|] eqn:Found.
  - apply find_some in Found as [_ Found]. destruct (Map.find s (entries T)) as [y|] eqn:E; [|discriminate].
    apply application_eqb_eq in Found as ->. destruct (models_entries _ _ M _ _ E) as (o' & ? & D').
    rewrite (denotes_unique _ _ _ _ D D'). now exists I.
  - apply allocate_sound; [exact M|]. intros s y. destruct (Pos.eq_dec s (fresh T)) as [->|].
    + rewrite Map.gss. intros [= <-]. auto.
    + rewrite Map.gso; auto.
Qed.

Lemma constant_sound I T c v : models I T -> c = v -> yields I (constant T c) v.
Proof. intros ? <-. now apply makes_yields, intern_sound. Qed.

Lemma plain_sound I T op a b v w :
  models I T -> means I a v -> means I b w -> makes I (plain T op a b) (evaluate op v w).
Proof. intros. apply intern_sound; cbn; eauto. Qed.

Lemma yields_old I T s v w : models I T -> means I s v -> v = w -> yields I (T, s) w.
Proof. intros ? ? <-. now exists I. Qed.

Lemma yields_then I made v next w :
  yields I made v ->
  (forall J T s, extends I J -> models J T -> means J s v -> yields J (next T s) w) ->
  yields I (let (T, s) := made in next T s) w.
Proof.
  destruct made as [T s]. intros (J & IJ & M & Hs) H. destruct (H J T s IJ M Hs) as (K & ? & ?).
  exists K. eauto using extends_trans.
Qed.

Section Inspection.
  Context {I : interpretation} {T : symbols} (M : models I T).

  Lemma entry_sound {s x v} :
    Map.find s (entries T) = Some x -> means I s v -> exists o, denotes I x o /\ v = or_zero o.
  Proof. intros (o & ? & ?)%(models_entries _ _ M) (o' & ? & ?). exists o. split; congruence. Qed.

  Lemma as_int_sound {s c v} : as_int T s = Some c -> means I s v -> v = c.
  Proof.
    unfold as_int. destruct (Map.find s (entries T)) as [[]|] eqn:E; intros [= ->] Hs.
    now destruct (entry_sound E Hs) as (o & -> & ->).
  Qed.

  Lemma is_int_sound {s z v} : is_int T s z = true -> means I s v -> signed v = z.
  Proof.
    unfold is_int. destruct (as_int T s) eqn:E; [|discriminate]. intros <-%Z.eqb_eq Hs.
    now rewrite (as_int_sound E Hs).
  Qed.

  Lemma as_eqz_sound {s a v} :
    as_eqz T s = Some a -> means I s v -> exists w, means I a w /\ v = of_bool (negb (nonzero w)).
  Proof.
    unfold as_eqz. destruct (Map.find s (entries T)) as [[|[]]|] eqn:E; intros [= ->] Hs.
    destruct (entry_sound E Hs) as (o & (w & ? & ? & _ & ->) & ->). exists w.
    unfold nonzero. now rewrite negb_involutive.
  Qed.

  Lemma as_offset_sound {s base c v} :
    as_offset T s = Some (base, c) -> means I s v -> exists w, means I base w /\ v = wrap (signed w + signed c).
  Proof.
    unfold as_offset. destruct (Map.find s (entries T)) as [[|[] a b]|] eqn:E; try discriminate.
    destruct (as_int T b) eqn:Hb; intros [= -> ->] Hs.
    destruct (entry_sound E Hs) as (o & (w & ? & ? & Hc & ->) & ->). rewrite (as_int_sound Hb Hc). now exists w.
  Qed.

  Lemma is_truth_value_sound {s v} : is_truth_value T s = true -> means I s v -> exists b, v = of_bool b.
  Proof.
    unfold is_truth_value. destruct (Map.find s (entries T)) as [[|[]]|] eqn:E; intros [=] Hs;
      destruct (entry_sound E Hs) as (o & (? & ? & _ & _ & ->) & ->); cbn; eauto.
  Qed.

  Lemma fold_sound {op a b v w o} : fold T op a b = Some o -> means I a v -> means I b w -> o = evaluate op v w.
  Proof.
    unfold fold. destruct (as_int T a) eqn:Ea, (as_int T b) eqn:Eb; intros [= <-] Ha Hb.
    now rewrite (as_int_sound Ea Ha), (as_int_sound Eb Hb).
  Qed.

  Lemma tested_sound {s v} :
    means I s v -> exists w, means I (fst (tested T s)) w /\ nonzero v = xorb (nonzero w) (snd (tested T s)).
  Proof.
    intros Hs. unfold tested. destruct (as_eqz T s) as [once|] eqn:E1; [|exists v; cbn; now rewrite xorb_false_r].
    destruct (as_eqz_sound E1 Hs) as (w & Hw & ->). destruct (as_eqz T once) eqn:E2.
    - destruct (as_eqz_sound E2 Hw) as (u & ? & ->). exists u. now destruct (nonzero u).
    - exists w. now destruct (nonzero w).
  Qed.
End Inspection.

Lemma commute_sound T op a b v w : commute T op a b = true -> evaluate op v w = evaluate op w v.
Proof.
  destruct op; try discriminate; intros _; cbn; [rewrite Z.add_comm | rewrite Z.mul_comm | rewrite Z.eqb_sym];
    reflexivity.
Qed.

(** Proves an identity between 32-bit values. *)
Local Ltac arithmetic :=
  cbn [evaluate]; try apply (f_equal Some); apply signed_injective;
  repeat match goal with v : int |- _ => pose proof (signed_bounds v); revert dependent v end; intros;
  repeat match goal with
         | |- context [Z.eqb (signed ?v) ?b] => is_var v; destruct (Z.eqb_spec (signed v) b)
         | |- context [Z.ltb ?a ?b] => destruct (Z.ltb_spec a b)
         | |- context [Z.leb ?a ?b] => destruct (Z.leb_spec a b)
         | H : signed ?v = _ |- context [(_ * signed ?v)%Z] => rewrite H
         end;
  cbn [signed wrap of_bool zero one Z.eqb]; Z.div_mod_to_equations; lia.

Definition normalises (normalise : symbols -> operator -> symbol -> symbol -> symbols * symbol) :=
  forall I T op a b v w u,
    models I T -> means I a v -> means I b w -> evaluate op v w = Some u -> yields I (normalise T op a b) u.

Lemma plain_normalises : normalises plain.
Proof. intros I T op a b v w u M Ha Hb E. apply makes_yields. rewrite <- E. now apply plain_sound. Qed.

Section Rules.
  Variable normalise : symbols -> operator -> symbol -> symbol -> symbols * symbol.
  Hypothesis normalise_sound : normalises normalise.

  Lemma negation_sound I T a b v w u :
    models I T -> means I a v -> means I b w -> of_bool (Z.leb (signed w) (signed v)) = u ->
    yields I (negation normalise T ILtS a b) u.
  Proof.
    intros M Ha Hb <-. eapply yields_then; [eapply normalise_sound; eauto; reflexivity|].
    intros J T' s _ ? ?. eapply normalise_sound; eauto. arithmetic.
  Qed.

  Lemma offset_sound I T a z v u :
    models I T -> means I a v -> wrap (signed v + z) = u -> yields I (offset normalise T a z) u.
  Proof.
    intros M Ha <-. eapply yields_then; [now apply constant_sound|].
    intros J T' s ? ? ?. eapply normalise_sound with (v := v); eauto using means_extends. arithmetic.
  Qed.

  Lemma rewrite_once_sound : normalises (rewrite_once normalise).
  Proof.
    intros I T op a b v w u M Ha Hb E. pose proof (plain_normalises _ _ _ _ _ _ _ _ M Ha Hb E) as Plain.
    assert (Same : Pos.eqb a b = true -> v = w) by (intros ->%Pos.eqb_eq; eauto using means_unique).
    pose proof (fun z H => is_int_sound M (z := z) H Hb) as Second.
    destruct op; cbn [rewrite_once]; try exact Plain; injection E as <-.
    - destruct (is_int T b 0) eqn:Zero; [apply Second in Zero; eapply yields_old; eauto; arithmetic|].
      destruct (as_int T b) eqn:Eb, (as_offset T a) as [[base inner]|] eqn:Ea; try exact Plain.
      destruct (as_int_sound M Eb Hb), (as_offset_sound M Ea Ha) as (x & ? & ->).
      eapply offset_sound; eauto. arithmetic.
    - destruct (Pos.eqb a b); [destruct Same; trivial; apply constant_sound; trivial; arithmetic|].
      destruct (as_int T b) eqn:Eb; [|exact Plain]. destruct (as_int_sound M Eb Hb). now eapply offset_sound; eauto.
    - destruct (is_int T b 1) eqn:One; [apply Second in One; eapply yields_old; eauto; arithmetic|].
      destruct (is_int T b 0) eqn:Zero; [apply Second in Zero; eapply yields_old; eauto; arithmetic | exact Plain].
    - destruct (is_int T b 0) eqn:Zero; [rewrite (Second _ Zero); now eapply normalise_sound; eauto|].
      destruct (Pos.eqb a b); [destruct Same; trivial; apply constant_sound; trivial; arithmetic | exact Plain].
    - destruct (Pos.eqb a b); [destruct Same; trivial; apply constant_sound; trivial; arithmetic | exact Plain].
    - now eapply normalise_sound; eauto.
    - now eapply negation_sound; eauto.
    - now eapply negation_sound; eauto.
    - destruct (as_eqz T a) as [operand|] eqn:Ea; [|exact Plain].
      destruct (is_truth_value T operand) eqn:Truth; [|exact Plain].
      destruct (as_eqz_sound M Ea Ha) as (x & Hx & ->), (is_truth_value_sound M Truth Hx) as [[] ->];
        now eapply yields_old; eauto.
  Qed.
End Rules.

Lemma normalise_within_sound depth : normalises (normalise_within depth).
Proof.
  induction depth as [|depth IH]; intros I T op a b v w u M Ha Hb E; cbn [normalise_within];
    (destruct (fold T op a b) as [[c|]|] eqn:Fold;
     [apply constant_sound; [exact M|]; pose proof (fold_sound M Fold Ha Hb); congruence | |]).
  1, 2: eapply plain_normalises; eauto.
  all: destruct (commute T op a b) eqn:Swap; [rewrite (commute_sound _ _ _ _ v w Swap) in E|];
    eapply rewrite_once_sound; eauto.
Qed.

Lemma cannot_fail_sound I T op b v w :
  models I T -> means I b w -> can_fail T op b = false -> exists u, evaluate op v w = Some u.
Proof.
  intros M Hb. destruct op; cbn; eauto. destruct (as_int T b) eqn:E; [|discriminate].
  destruct (as_int_sound M E Hb). intros [-> ->]%orb_false_elim. cbn. eauto.
Qed.

Lemma apply_int_sound I T op a b v w :
  models I T -> means I a v -> means I b w ->
  match apply_int T op a b with
  | (T', Total s) => exists u, evaluate op v w = Some u /\ yields I (T', s) u
  | (T', Partial s) => makes I (T', s) (evaluate op v w)
  | (T', Fails) => T' = T /\ evaluate op v w = None
  end.
Proof.
  intros M Ha Hb. unfold apply_int. destruct (fold T op a b) as [o|] eqn:Fold.
  - rewrite <- (fold_sound M Fold Ha Hb). destruct o as [c|]; [|auto].
    pose proof (constant_sound I T c c M eq_refl). destruct (constant T c). eauto.
  - destruct (can_fail T op b) eqn:Partial; cbn [negb].
    + destruct (is_int T b 0) eqn:Zero.
      * destruct op; try discriminate. cbn. now rewrite (is_int_sound M Zero Hb).
      * pose proof (plain_sound I T op a b v w M Ha Hb). now destruct (plain T op a b).
    + destruct (cannot_fail_sound I T op b v w M Hb Partial) as [u E].
      assert (yields I (normalise T op a b) u) by (eapply normalise_within_sound; eauto).
      destruct (normalise T op a b). eauto.
Qed.
