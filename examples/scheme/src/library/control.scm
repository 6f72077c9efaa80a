;;; Multiple values and continuations.

;; The type of the record that carries any number of values but one.
(define %values (%fresh-symbol "values"))

(define (values . results)
  (if (= (length results) 1) (car results) (%record %values results)))

(define (call-with-values producer consumer)
  (let ((result (producer)))
    (if (%record? %values result)
        (apply consumer (%record-ref %values result 0))
        (consumer result))))

;; The (BEFORE . AFTER) of each `dynamic-wind` that is under way, innermost first.
(define %winds '())

(define (dynamic-wind before thunk after)
  (before)
  (set! %winds (cons (cons before after) %winds))
  (let ((result (thunk)))
    (set! %winds (cdr %winds))
    (after)
    result))

(define (%wind-to target)
  (cond ((eq? %winds target))
        ((< (length %winds) (length target))
         (%wind-to (cdr target))
         ((caar target))
         (set! %winds target))
        (else (let ((after (cdar %winds)))
                (set! %winds (cdr %winds))
                (after)
                (%wind-to target)))))

(define (call/cc receiver)
  (define winds %winds)
  (%call-with-stack
    (lambda (stack)
      (receiver (lambda results
                  (%wind-to winds)
                  (%return-to-stack stack (%apply values results)))))))

(define call-with-current-continuation call/cc)
