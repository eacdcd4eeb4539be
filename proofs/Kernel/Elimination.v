(** Store-Elimination, and that the stores it leaves out are needless. Follows [state/stores.rs]. *)
From Lockstep Require Export StepsProof Strides.
Local Open Scope Z_scope.

(** The kernel allows 64 steps. The verified lifter has several for each of the other's. *)
Definition most_between := 512%nat.

Section Elimination.
  Context {K : keys} (g : program) (side : side).

  (** The store at [n], whose operands are [ss], and what follows it. *)
  Definition store_at n ss :=
    match node_at g n with
    | NExtern [] a _ next => option_map (fun store => (store, next)) (symbolic_store a ss)
    | _ => None
    end.

  (** Takes silent steps until the side is ready. *)
  Fixpoint until_ready (steps : nat) st n : option (path * point * list symbol) :=
    match steps, take_step st side (node_at g n) with
    | S steps, (st, To next) => until_ready steps st next
    | S _, (st, Ready ss) => Some (st, n, ss)
    | _, _ => None
    end.

  Definition with_history st calls :=
    Path (fresh st) (names st) (bindings st) (decided st) (within st) (evaluated st) calls.

  Definition is_opaque (t : token) := match t with TOpaque _ => true | _ => false end.

  Definition is_repeated st p x :=
    match snd (look_back (history st) p) with Some y => equal st y x | None => false end.

  Definition past_overwritten st (p : symbolic_access) x next : option (path * point) :=
    let call := (Only (fst (fst p)), fresh st, Some (p, x)) in
    match until_ready most_between (advance st (names st) (call :: history st)) next with
    | Some (st', n, ss) =>
        match store_at n ss with
        | Some (q, _, _) =>
            if PositiveSet.subset (on side (evaluated st')) (on side (evaluated st)) &&
               negb (existsb is_opaque (operands (node_at g n))) && same_access q p
            then Some (with_history st' (history st), n) else None
        | None => None
        end
    | None => None
    end.

  (** For a side that is ready at [n]: where it goes on, if that is a needless store. *)
  Definition eliminate st n ss : option (path * point) :=
    match store_at n ss with
    | Some (p, x, next) => if is_repeated st p x then Some (st, next) else past_overwritten st p x next
    | None => None
    end.

  (** * Soundness *)

  Lemma evaluate_anywhere w w' E ts : existsb is_opaque ts = false -> evaluate w E ts = evaluate w' E ts.
  Proof.
    induction ts as [|t ts IH]; [reflexivity|]. intros [Plain Rest]%orb_false_elim. cbn [evaluate].
    rewrite (IH Rest). now destruct (evaluate w' E ts), t.
  Qed.

  Lemma store_at_sound ρ n ss p x next w E :
    store_at n ss = Some (p, x, next) -> values_at g w E n = Some ⟦ss⟧*ρ ->
    at_store g w E n (access_in ρ p) ⟦x⟧ρ next.
  Proof.
    unfold store_at, at_store. destruct (node_at g n) as [| [] a ts ? | | | |]; try discriminate.
    destruct (symbolic_store a ss) as [[]|] eqn:Store; intros [= -> -> ->] Values.
    exists a, ts, (⟦ss⟧*ρ). auto using symbolic_store_sound.
  Qed.

  Lemma until_ready_sound steps : forall st r F n st' n' ss,
    describes st r F -> until_ready steps st n = Some (st', n', ss) ->
    exists E (ok : bool) vs, describes st' (with_fine (with_store r side E) side ok) (fun ρ => F ρ /\ ⟦ss⟧*ρ = vs) /\
      (ok = true -> on side (fine r) = true /\ star (machine g) (now r, on side (stores r), n) (now r, E, n') /\
                    values_at g (now r) E n' = Some vs).
  Proof.
    induction steps as [|steps IH]; intros st r F n st' n' ss H; [discriminate|]. cbn [until_ready]. unfold take_step.
    generalize (evaluate_symbols_sound _ _ _ side (operands (node_at g n)) H). unfold computes.
    destruct (evaluate_symbols _ _ _) as [[st1 ss1]|]; [|discriminate]. intros (ok & vs & Really & H1).
    assert (Fine : ok = true -> on side (fine r) = true /\ values_at g (now r) (on side (stores r)) n = Some vs).
    { intros ->. now destruct (on side (fine r)). }
    apply (step_with_sound _ _ _ side (node_at g n)) in H1.
    destruct (step_with _ _ _ _) as [st2 [next | | ss2 |]]; try discriminate.
    - destruct H1 as (E1 & Next & H2). intros Rest. destruct (IH _ _ _ _ _ _ _ H2 Rest) as (E & ok' & us & H3 & Later).
      exists E, ok', us. split; [now destruct side|]. intros (Ok & Star & Values)%Later.
      cbn [fine stores now with_store with_fine] in Ok, Star, Values, Next. rewrite on_put in Ok.
      rewrite on_put in Star.
      destruct (Fine Ok). split; [assumption | split; [|exact Values]].
      eapply star_step; [eapply MoveSilent; eassumption | exact Star].
    - intros [= <- <- <-]. exists (on side (stores r)), ok, vs. rewrite with_same_store. split; [exact H1|].
      intros []%Fine. auto using star_refl.
  Qed.

  Local Opaque most_between.

  Theorem eliminate_sound st r n ss vs st' n' :
    describes st r (fun ρ => ⟦ss⟧*ρ = vs) ->
    (on side (fine r) = true -> values_at g (now r) (on side (stores r)) n = Some vs) ->
    eliminate st n ss = Some (st', n') ->
    exists E, describes st' (with_store r side E) (fun _ => True) /\
      (on side (fine r) = true -> needless g (now r, on side (stores r), n) (now r, E, n')).
  Proof.
    intros H Values. unfold eliminate. destruct (store_at n ss) as [[[p x] next]|] eqn:Store; [|discriminate].
    assert (At : forall ρ, ⟦ss⟧*ρ = vs -> on side (fine r) = true ->
                   at_store g (now r) (on side (stores r)) n (access_in ρ p) ⟦x⟧ρ next).
    { intros ρ <- ?. eauto using store_at_sound. }
    unfold is_repeated. destruct (match snd _ with Some _ => _ | None => _ end) eqn:Repeats.
    { intros [= <- <-]. exists (on side (stores r)). rewrite with_same_store.
      split; [now apply (describes_weaken _ H)|]. intros Fine. apply (describes_conclude _ H). intros ρ Holds Same.
      apply (Repeated _ _ _ _ _ _ _ (At _ Same Fine)). destruct (holds_history _ _ _ Holds) as [Recorded <-].
      destruct (snd (look_back _ p)) as [y|] eqn:Found; [rewrite <- (equal_sound Holds Repeats) | discriminate].
      now apply (look_back_stored _ _ _ _ Recorded Found). }
    clear Repeats. unfold past_overwritten.
    destruct (until_ready _ _ next) as [[[st1 n1] ss1]|] eqn:Between; [|discriminate].
    destruct (store_at n1 ss1) as [[[q y] next1]|] eqn:Second; [|discriminate].
    destruct (_ && _) eqn:Premises; intros [= <- <-].
    apply andb_prop in Premises as [[Subset%PositiveSet.subset_2 Plain%negb_true_iff]%andb_prop ->%same_access_eq].
    assert (exists a, symbolic_store a ss = Some (p, x)) as [a Symbolic].
    { unfold store_at in Store. destruct (node_at g n) as [| [] a ? ? | | | |]; try discriminate. exists a.
      now destruct (symbolic_store a ss); inversion Store. }
    assert (exists P X, store_of a vs = Some (P, X)) as (P & X & Concrete).
    { apply (describes_conclude _ H). intros ρ _ <-. eauto using symbolic_store_sound. }
    assert (Is : forall ρ, ⟦ss⟧*ρ = vs -> access_in ρ p = P /\ ⟦x⟧ρ = X).
    { intros ρ <-. rewrite (symbolic_store_sound ρ _ _ _ _ Symbolic) in Concrete. now inversion Concrete. }
    set (facts ρ := ⟦ss⟧*ρ = vs /\ (recorded ρ (history st) /\ snd (ρ (latest (history st))) = now r) /\
                    accounts ρ (on side (fine r)) (on side (evaluated st))).
    apply (until_ready_sound _ _ (Run (after_store (now r) P X) (stores r) (fine r)) facts) in Between
      as (E & ok & us & H1 & Real).
    2: { apply (describes_name ([], after_store (now r) P X) _ _ _ H); [reflexivity|]. intros ρ Holds Same Name.
         split; [|split; [exact Same | split; apply Holds]].
         replace (Only (fst (fst p))) with (action_writes a)
           by (rewrite (store_writes _ _ _ _ Concrete), <- (proj1 (Is _ Same)); now destruct p as [[]]).
         rewrite <- Symbolic. apply call_holds; [exact Holds | now rewrite Name|].
         rewrite Same. now apply after_store_follows. }
    cbn [now stores fine] in Real. assert (ok = on side (fine r)) as ->.
    { destruct ok; [symmetry; now apply Real|]. apply (describes_conclude _ H1). intros ρ Holds [(_ & _ & Old) _].
      generalize (holds_evaluated _ _ _ Holds side). cbn [fine with_fine]. rewrite on_put.
      destruct (on side (fine r)); [|reflexivity]. intros (name & ? & ?). now destruct (Old name); auto. }
    exists E. split.
    - apply (describes_change _ _ _ H1); [reflexivity|]. intros ρ Holds [(_ & History & _) _]. split; [|trivial].
      split; try apply Holds; [|exact History]. generalize (holds_evaluated _ _ _ Holds).
      cbn [fine with_fine with_store]. now rewrite put_on.
    - intros Fine. destruct (Real Fine) as (_ & Star & Later). apply (describes_conclude _ H1).
      intros ρ _ [[Same _] <-]. destruct (Is _ Same) as [<- <-].
      apply (Overwritten _ _ _ _ _ _ _ _ _ (⟦y⟧ρ) next1 (At _ Same Fine) Star), (store_at_sound _ _ _ _ _ _ _ _ Second).
      rewrite <- Later. now apply evaluate_anywhere.
  Qed.
End Elimination.
