;; Closures: Takeuchi's function with explicit continuations, Church numerals, lazy streams, and
;; objects that keep their state in an environment.

(define (show . items)
  (for-each display items)
  (newline))

(define (tak x y z k)
  (if (< y x)
      (tak (- x 1) y z
           (lambda (a)
             (tak (- y 1) z x
                  (lambda (b)
                    (tak (- z 1) x y (lambda (c) (tak a b c k)))))))
      (k z)))

(tak 12 8 4 (lambda (result) (show "tak: " result)))

(define (church n)
  (lambda (f) (lambda (x) (if (zero? n) x (f (((church (- n 1)) f) x))))))
(define (times a b) (lambda (f) (a (b f))))
(define (power a b) (b a))
(define (unchurch n) ((n (lambda (x) (+ x 1))) 0))

(show "5 * 3^6: " (unchurch (times (church 5) (power (church 3) (church 6)))))

(define (lazy thunk)
  (let ((value #f))
    (lambda ()
      (when thunk
        (set! value (thunk))
        (set! thunk #f))
      value)))
(define (rest stream) ((cdr stream)))
(define (from n) (cons n (lazy (lambda () (from (+ n 1))))))

(define (without-multiples p stream)
  (if (zero? (remainder (car stream) p))
      (without-multiples p (rest stream))
      (cons (car stream) (lazy (lambda () (without-multiples p (rest stream)))))))

(define (nth-prime n stream)
  (if (= n 1)
      (car stream)
      (nth-prime (- n 1) (without-multiples (car stream) (rest stream)))))

(show "the 60th prime: " (nth-prime 60 (from 2)))

(define (account balance)
  (letrec ((self (lambda (message . arguments)
                   (case message
                     ((balance) balance)
                     ((add) (set! balance (apply + balance arguments)) self)
                     ((pay) (self 'add (- (cadr arguments)))
                            ((car arguments) 'add (cadr arguments)))))))
    self))

(let loop ((payer (account 1000)) (payee (account 0)) (amount 1))
  (if (<= amount 500)
      (begin (payer 'pay payee amount) (loop payee payer (+ amount 1)))
      (show "balances: " (map (lambda (a) (a 'balance)) (list payer payee)))))
